"""Exact and approximate inverses of A − σB, behind one interface: preconditioner.pxd."""
