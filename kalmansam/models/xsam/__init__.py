"""XSAM, the model of Aanes: SAM's observations, and a time series model of fishing mortality."""
