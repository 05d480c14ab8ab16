"""From the arguments of minimize_sphere and eigenpairs to their results."""
