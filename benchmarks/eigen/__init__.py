"""The eigensolver against its peers."""
