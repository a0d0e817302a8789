"""WHAM, the Woods Hole Assessment Model, as Miller et al. ran it."""
