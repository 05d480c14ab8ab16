"""The sparse factorisation by itself, against CHOLMOD and SuperLU."""
