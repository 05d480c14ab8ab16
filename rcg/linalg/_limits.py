"""Turn a limit on SciPy's iterations into one on ours."""

import sys

ITERATIONS_PER_PRODUCT = 10  # ample, so that what is enough for SciPy is enough here


def iteration_limit(maxiter: float | None, products: int) -> int | None:
    """Each of SciPy's iterations takes `products`; one of ours may take a single product."""
    if maxiter is None:
        return None
    return int(min(ITERATIONS_PER_PRODUCT * float(products) * max(maxiter, 0), sys.maxsize // 2))
