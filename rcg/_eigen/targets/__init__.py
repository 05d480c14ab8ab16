"""What is wanted, as an order on the eigenvalues."""
