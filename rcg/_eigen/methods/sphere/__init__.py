"""One pair: the Rayleigh quotient, its fused passes and the guard against saddles."""
