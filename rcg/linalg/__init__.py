"""SciPy's sparse eigensolvers, with its signatures and return values, solved by rcg."""

from scipy.sparse.linalg import ArpackError, ArpackNoConvergence

from rcg.linalg._eigsh import eigsh
from rcg.linalg._lobpcg import lobpcg
from rcg.linalg._svds import svds

__all__ = ["ArpackError", "ArpackNoConvergence", "eigsh", "lobpcg", "svds"]

for _name in set(__all__) - {"ArpackError", "ArpackNoConvergence"}:
    globals()[_name].__module__ = __name__  # pickles must name the public path
