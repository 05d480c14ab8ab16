"""`minimize` against its peers."""
