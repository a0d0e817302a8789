"""Functions of a fitted result."""
