"""Euclidean sums over flat real vectors. They avoid BLAS, which might wake its threads."""

import math

import numpy as np

from rcg._arrays import Array


def dot(a: Array, b: Array) -> float:
    return float(np.einsum("i,i->", a, b))


def norm(v: Array) -> float:
    with np.errstate(all="ignore"):
        return math.sqrt(dot(v, v))
