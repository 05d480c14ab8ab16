"""BLAS, LAPACK, threads and the fused vector kernels."""
