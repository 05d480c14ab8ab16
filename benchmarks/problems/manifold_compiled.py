"""The manifold problems again, with costs compiled by Numba."""

import numba
import numpy as np
from numba import types
from scipy import LowLevelCallable

POINTER = types.CPointer(types.double)


def compiled(fun, jac):
    cost = numba.cfunc(types.double(types.intc, POINTER), fastmath=True)(fun)
    gradient = numba.cfunc(types.void(types.intc, POINTER, POINTER), fastmath=True)(jac)
    # The pointers do not keep alive the large arrays that the compiled code refers to.
    cost.ctypes.owner, gradient.ctypes.owner = cost, gradient
    return LowLevelCallable(cost.ctypes), LowLevelCallable(gradient.ctypes)


def rayleigh(d):
    def fun(n, x):
        total = 0.0
        for i in range(n):
            total += d[i] * x[i] * x[i]
        return total

    def jac(n, x, out):
        for i in range(n):
            out[i] = 2 * d[i] * x[i]

    return compiled(fun, jac)


def stability_number(A):
    def fun(n, x):
        total = 0.0
        for i in range(n):
            for j in range(n):
                total += A[i, j] * x[i] ** 2 * x[j] ** 2
        return total

    def jac(n, x, out):
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += A[i, j] * x[j] ** 2
            out[i] = 4 * x[i] * total

    return compiled(fun, jac)


def brockett(S):
    shape, d = (len(S), 5), np.arange(1.0, 6)

    def fun(n, x):
        X = numba.carray(x, shape)
        return np.sum(X * d * (S @ X))

    def jac(n, x, out):
        numba.carray(out, shape)[:] = 2 * (S @ numba.carray(x, shape)) * d

    return compiled(fun, jac)


def on_arrays(shape, fun, jac):
    """Compile functions of an array."""
    fun, jac = numba.njit(fun, fastmath=True), numba.njit(jac, fastmath=True)

    def gradient(n, x, out):
        numba.carray(out, shape)[:] = jac(numba.carray(x, shape))

    return compiled(lambda n, x: fun(numba.carray(x, shape)), gradient)


def joint_diagonalisation(S):
    off_diagonal = 1 - np.eye(5)

    def fun(X):
        return sum([np.sum((X.T @ (S[i] @ X) * off_diagonal) ** 2) for i in range(len(S))])

    def jac(X):
        total = np.zeros_like(X)
        for i in range(len(S)):
            image = S[i] @ X
            total += 4 * image @ (X.T @ image * off_diagonal)
        return total

    return on_arrays((10, 5), fun, jac)


def dominant_subspace(S):
    return on_arrays((len(S), 3), lambda X: -np.sum(X * (S @ X)), lambda X: -2 * (S @ X))


def nearest_unit_columns(T):
    return on_arrays(T.shape, lambda X: np.sum((X - T) ** 2), lambda X: 2 * (X - T))


@numba.njit(fastmath=True)
def inverse_distances(X):
    inverse = X.T @ X
    for i in range(len(inverse)):
        inverse[i, i] = 0
        for j in range(i):
            inverse[i, j] = inverse[j, i] = 1 / np.sqrt(2 - 2 * inverse[i, j])
    return inverse


def thomson(_):
    return on_arrays(
        (3, 50), lambda X: inverse_distances(X).sum() / 2, lambda X: X @ inverse_distances(X) ** 3
    )


def sparse_product(matrix):
    """Return a compiled function that multiplies the rows of an array by a symmetric matrix."""
    matrix = matrix.tocsr()
    starts, columns, values = matrix.indptr, matrix.indices, matrix.data

    @numba.njit(fastmath=True)
    def times(X):
        points = X.T.copy()
        image = np.zeros_like(points)
        for row in range(len(points)):
            for at in range(starts[row], starts[row + 1]):
                for i in range(len(X)):
                    image[row, i] += values[at] * points[columns[at], i]
        return image.T

    return times


def max_cut(W):
    times, shape = sparse_product(W), (round((2 * W.shape[0]) ** 0.5), W.shape[0])
    return on_arrays(shape, lambda X: np.sum(X * times(X)) / 4, lambda X: times(X) / 2)


def gaussian_precision(C):
    return on_arrays(
        C.shape, lambda X: np.sum(C * X) - np.linalg.slogdet(X)[1], lambda X: C - np.linalg.inv(X)
    )


def matrix_completion(truth, rows, columns):
    seen, rows, columns = truth[rows, columns], rows.copy(), columns + len(truth)

    @numba.njit(fastmath=True)
    def residual(X, at):  # X is L above R
        total = -seen[at]
        for j in range(X.shape[1]):
            total += X[rows[at], j] * X[columns[at], j]
        return total

    def jac(X):
        total = np.zeros_like(X)
        for at in range(len(seen)):
            error = 2 * residual(X, at)
            for j in range(X.shape[1]):
                total[rows[at], j] += error * X[columns[at], j]
                total[columns[at], j] += error * X[rows[at], j]
        return total

    return on_arrays(
        (2 * len(truth), 10), lambda X: sum([residual(X, at) ** 2 for at in range(len(seen))]), jac
    )


def rotation_averaging(H):
    return on_arrays((30, 3), lambda R: np.sum((R @ R.T - H) ** 2), lambda R: 4 * (R @ R.T - H) @ R)


def weighted_procrustes(data):
    A, C, T = data
    return on_arrays(
        (30, 4), lambda X: np.sum((A @ X @ C - T) ** 2), lambda X: 2 * A @ (A @ X @ C - T) @ C.T
    )


def gross_pitaevskii(data):
    times, weight = sparse_product(data[0]), data[1]
    return on_arrays(
        (1, data[0].shape[0]),
        lambda u: np.sum(u * times(u) + weight * u**4),
        lambda u: 2 * times(u) + 4 * weight * u**3,
    )


def pose_graph(data):
    n = len(data[0])
    motions = np.concatenate(data, axis=2)  # each turn beside its move

    @numba.njit(fastmath=True)
    def both(x):  # x holds the rotations and then the positions, three numbers to a row
        total, gradient = 0.0, np.zeros_like(x)
        for i in range(n):
            j = (i + 1) % n
            for row in range(3):
                for column in range(4):
                    at = (3 * j + row, column) if column < 3 else (3 * n + j, row)
                    error = x[at] - (0 if column < 3 else x[3 * n + i, row])
                    for inner in range(3):
                        error -= x[3 * i + row, inner] * motions[i, inner, column]
                    total += error * error
                    gradient[at] += 2 * error
                    gradient[3 * n + i, row] -= 0 if column < 3 else 2 * error
                    for inner in range(3):
                        gradient[3 * i + row, inner] -= 2 * error * motions[i, inner, column]
        return total, gradient

    return on_arrays((4 * n, 3), lambda x: both(x)[0], lambda x: both(x)[1])


COMPILED = {  # by the start of a problem's name
    "Rayleigh quotient": rayleigh,
    "Stability number": stability_number,
    "Brockett": brockett,
    "Joint diagonalisation": joint_diagonalisation,
    "Dominant subspace": dominant_subspace,
    "Nearest unit columns": nearest_unit_columns,
    "Thomson": thomson,
    "Max-cut": max_cut,
    "Gaussian precision": gaussian_precision,
    "Matrix completion": matrix_completion,
    "Rotation averaging": rotation_averaging,
    "Weighted Procrustes": weighted_procrustes,
    "Gross–Pitaevskii": gross_pitaevskii,
    "Pose graph": pose_graph,
}


def compile_problem(name, problem):
    make = next(make for start, make in COMPILED.items() if name.startswith(start))
    return make(problem.data, *problem.seen)
