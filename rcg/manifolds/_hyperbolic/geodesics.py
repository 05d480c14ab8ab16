"""Geodesics of hyperbolic space, by Möbius addition (Ganea, Bécigneul and Hofmann, 2018).

A point b of the ball comes with its gap 1 − ‖b‖², which the hyperboloid knows more exactly than b.
"""

import numpy as np

from rcg._arrays import Array
from rcg.manifolds._stacks import dots, lengths, unit


def ball_distance(x: Array, x_gap: Array, y: Array, y_gap: Array) -> Array:
    return 2 * np.arcsinh(lengths(y - x, keepdims=True) / np.sqrt(x_gap * y_gap))


def ball_log(x: Array, x_gap: Array, y: Array, y_gap: Array) -> Array:
    chord = y - x
    way = unit(x_gap * chord - dots(chord, chord) * x)  # that of (−x) ⊕ y
    return x_gap / 2 * ball_distance(x, x_gap, y, y_gap) * way


def ball_exp(x: Array, gap: Array, u: Array) -> Array:
    """Return x ⊕ w, with its denominator as a sum of positive terms."""
    half = lengths(u, keepdims=True) / gap
    w = np.tanh(half) * unit(u)
    return x + gap * (w + dots(w, w) * x) / (dots(x + w, x + w) + gap / np.cosh(half) ** 2)


def in_ball(x: Array) -> tuple[Array, Array]:
    """Return the image of a point of the hyperboloid, and its gap."""
    return x[..., 1:] / (1 + x[..., :1]), 2 / (1 + x[..., :1])


def hyperboloid_log(x: Array, y: Array) -> Array:
    v, first, s = ball_log(*in_ball(x), *in_ball(y)), x[..., :1], x[..., 1:]
    outward = dots(s, v)  # the derivative of s = 2b/(1 − ‖b‖²) follows
    return np.concatenate([(1 + first) * outward, (1 + first) * v + outward * s], -1)


def hyperboloid_exp(x: Array, u: Array) -> Array:
    first, s, w = x[..., :1], x[..., 1:], u[..., 1:]
    length = lengths(w - dots(s, w) / (first * (1 + first)) * s, keepdims=True)
    return np.cosh(length) * x + np.sinh(length) * (u / np.where(length > 0, length, 1))
