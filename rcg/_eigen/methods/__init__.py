"""The ways to find pairs. None of them calls another; see ../plan.py."""
