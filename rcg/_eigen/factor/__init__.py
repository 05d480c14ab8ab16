"""A Cholesky factor of A − σB as a preconditioner: whether, which kind, and at what shift."""
