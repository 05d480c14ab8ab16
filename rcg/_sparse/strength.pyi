from typing import Any

import scipy.sparse as sp

from rcg._arrays import Array

def strong_links(matrix: Any, scales: Array, block: int) -> sp.csr_array: ...
