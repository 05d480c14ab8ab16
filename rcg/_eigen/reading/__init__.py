"""From what the caller passed to arguments that are checked, real if possible, and balanced."""
