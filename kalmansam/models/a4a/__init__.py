"""a4a, the "assessment for all" model, as Miller et al. ran it."""
