"""Read and check what users pass as a matrix, and wrap it as an operator."""
