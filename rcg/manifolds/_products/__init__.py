"""Products, powers and poses."""
