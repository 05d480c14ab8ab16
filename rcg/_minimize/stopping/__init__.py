"""Every verdict on a run of minimize."""
