"""The engines and the optimiser: arrays in, arrays out, and no fish."""
