class Progress:
    first_grad_norm: float
    first_extent: float
    largest_extent: float
    extent: float
    tolerance: float
