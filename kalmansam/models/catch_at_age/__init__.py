"""What WHAM, ASAP and a4a share: cohorts whose fishing mortality is made of parameters."""
