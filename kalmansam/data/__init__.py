"""Stocks, and the files they come from."""
