"""The best of several runs, for a cost with many minima."""
