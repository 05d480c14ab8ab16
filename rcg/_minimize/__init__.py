"""From the arguments of minimize to its result."""
