"""ASAP, the Age Structured Assessment Program, as Miller et al. ran it."""
