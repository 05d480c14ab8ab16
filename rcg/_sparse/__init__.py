"""LDLᴴ factorisations of Hermitian matrices. Nothing here knows of eigenvalues or costs."""
