"""Matrices of low rank, held as factors."""
