"""The comparison of four assessment models on 13 stocks, by Miller et al."""
