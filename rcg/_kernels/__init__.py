"""BLAS, LAPACK and generic vector passes, each compiled for several instruction sets."""
