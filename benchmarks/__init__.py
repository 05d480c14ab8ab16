"""Benchmarks and campaigns. Run each from the checkout's root, with `python -m`."""
