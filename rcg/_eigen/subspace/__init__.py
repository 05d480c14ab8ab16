"""Several pairs."""
