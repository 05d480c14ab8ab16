"""Doubly stochastic matrices X, and their entrywise roots Y.

Everything rests on one fit: given weights W and a flow F, find the αᵢ + βⱼ for which
F − W∘(αᵢ + βⱼ) has zero row and column sums. Near a face, groups of columns are joined by tiny
weights alone, and sums of F would drown those in rounding. So the elimination keeps a flow for
each pair of columns, and like Grassmann, Taksar and Heyman's it never subtracts weights.
"""

from libc.math cimport exp, fabs, fmax, isfinite, log1p, sqrt

from rcg._kernels.arrays cimport dot
from rcg._kernels.blas cimport blas_int
from rcg._kernels.matrices cimport AH_B, multiply, symmetrise
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np

from rcg.manifolds._lift import SMALLEST

cdef double FLOOR = SMALLEST
cdef double LAST_STEP = 1e-8  # of Newton's method, which leaves its square
cdef int MOST_STEPS = 1000  # at worst each gains a factor e, and doubles span e^700


cdef class Marginals:
    """The fit for n × n matrices, and the scaling of rows and columns that it gives."""

    cdef blas_int n
    cdef Py_ssize_t size
    cdef object memory
    cdef double* shares  # W with rows that sum to 1
    cdef double* links  # between columns
    cdef double* flows
    cdef double* excess
    cdef double* fitted  # αᵢ + βⱼ
    cdef double* row_sums
    cdef double* beta

    def __init__(self, blas_int n):
        self.n, self.size = n, <Py_ssize_t>n * n
        self.memory = np.empty(5 * self.size + 2 * n)
        self.shares = address(self.memory)
        self.links, self.flows = self.shares + self.size, self.shares + 2 * self.size
        self.excess, self.fitted = self.shares + 3 * self.size, self.shares + 4 * self.size
        self.row_sums = self.fitted + self.size
        self.beta = self.row_sums + n

    cdef void fit(self, const double* weights, const double* flow) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.n
        cdef double alpha
        for i in range(n):
            self.row_sums[i] = total(n, weights + i * n, 1)
            for j in range(i * n, i * n + n):
                self.shares[j] = weights[j] / self.row_sums[i]
        # Without α: Σₖ linksⱼₖ·(βⱼ − βₖ) = Σₖ flowsⱼₖ.
        multiply(False, AH_B, self.n, self.n, self.n, 1, weights, self.shares, 0, self.links)
        multiply(False, AH_B, self.n, self.n, self.n, 2, flow, self.shares, 0, self.flows)
        symmetrise(False, n, -1, self.flows)
        self.solve_columns()
        for i in range(n):
            alpha = total(n, flow + i * n, 1) / self.row_sums[i]
            alpha -= dot(n, self.shares + i * n, self.beta)
            for j in range(n):
                self.fitted[i * n + j] = alpha + self.beta[j]

    cdef void solve_columns(self) noexcept nogil:
        """Eliminate the columns from the last, in the lower triangles. β₀ is 0."""
        cdef Py_ssize_t m, j, k, n = self.n
        cdef double* link
        cdef double* flow
        cdef double degree, share, part
        for m in range(n - 1, 0, -1):
            link, flow = self.links + m * n, self.flows + m * n
            degree = total(m, link, 1)
            for j in range(m):
                share, part = link[j] / degree, flow[j] / degree
                for k in range(j):
                    self.links[j * n + k] += share * link[k]
                    self.flows[j * n + k] += share * flow[k] - part * link[k]
        self.beta[0] = 0
        for m in range(1, n):
            link, flow = self.links + m * n, self.flows + m * n
            self.beta[m] = (total(m, flow, 1) + dot(m, link, self.beta)) / total(m, link, 1)

    cdef bint balance(self, double* x, const double* model, double* factors) noexcept nogil:
        """Scale the rows and columns of x to sum to 1, as those of `model` do, by Newton's method.

        `factors` receives what each entry was multiplied by.
        """
        cdef Py_ssize_t i
        cdef double largest, step, factor
        for i in range(self.size):
            x[i], factors[i] = x[i] + FLOOR, 1
        self.sweep(x, factors)
        for _ in range(MOST_STEPS):
            for i in range(self.size):
                self.excess[i] = x[i] - model[i]
            self.fit(x, self.excess)
            if not isfinite(total(self.size, self.fitted, 1)):
                return False
            largest = FLOOR
            for i in range(self.size):
                largest = fmax(largest, fabs(self.fitted[i]))
            step = log1p(largest) / largest  # minimises a bound on the convex dual function
            for i in range(self.size):
                factor = exp(-step * self.fitted[i])
                x[i], factors[i] = x[i] * factor, factors[i] * factor
            if largest <= LAST_STEP:
                self.sweep(x, factors)  # or the model's rounding would add up over a run
                for i in range(self.size):
                    x[i] = fmax(x[i], FLOOR)
                return True
        return False

    cdef void sweep(self, double* x, double* factors) noexcept nogil:
        """Divide each row by its sum, and then each column."""
        cdef Py_ssize_t i
        for i in range(self.n):
            normalise(self.n, x + i * self.n, factors + i * self.n, 1)
        for i in range(self.n):
            normalise(self.n, x + i, factors + i, self.n)

    cdef object checked_copy(self, matrix):
        return np.array(matrix, float, order="C").reshape(self.size)

    def potentials(self, weights, flow):
        """Return the matrix αᵢ + βⱼ."""
        weights, flow = self.checked_copy(weights), self.checked_copy(flow)
        self.fit(address(weights), address(flow))
        first = self.fitted - self.shares
        return self.memory[first:first + self.size].reshape(self.n, self.n).copy()

    def balanced(self, x, model):
        """Return `x` with its rows and columns scaled, or None if rounding prevents that."""
        x, model, factors = self.checked_copy(x), self.checked_copy(model), np.empty(self.size)
        if self.balance(address(x), address(model), address(factors)):
            return x.reshape(self.n, self.n)


cdef class StochasticGeometry(Geometry):
    """⟨U, V⟩ = Σ UᵢⱼVᵢⱼ/Xᵢⱼ, and R(U) is (X + U/2)²/X, balanced. The cache holds the factors."""

    cdef Marginals marginals

    def __init__(self, layout):
        super().__init__(layout)
        self.marginals = Marginals(layout.shape[0])
        self.cache_size, self.has_plain_metric = self.size, False

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        cdef double result = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            result += u[i] / at.x[i] * v[i]
        return result

    cdef int project(self, Point at, double* v) except -1 nogil:
        cdef Py_ssize_t i
        self.marginals.fit(at.x, v)
        for i in range(self.size):
            v[i] -= at.x[i] * self.marginals.fitted[i]
        return 0

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            g[i] *= at.x[i]
        self.project(at, g)
        return self.project(at, g)  # the rounding of a large normal part is not tangent

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        cdef Py_ssize_t i
        cdef double middle
        for i in range(self.size):
            middle = start.x[i] + step * u[i] / 2
            end.x[i] = middle * middle / start.x[i]
        return self.marginals.balance(end.x, start.x, end.cache)

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = end.cache[i] * (1 + step * u[i] / start.x[i] / 2) * v[i]
        return self.project(end, out)  # the factors change by just what keeps the sums


cdef class RootGeometry(Geometry):
    """Y∘Y is doubly stochastic, and R(U) is Y + U, balanced. The cache holds the factors."""

    cdef Marginals marginals

    def __init__(self, layout):
        super().__init__(layout)
        self.marginals, self.cache_size = Marginals(layout.shape[0]), self.size
        self.reserve(2 * self.size)

    cdef int project(self, Point at, double* v) except -1 nogil:
        cdef double* flow = self.scratch + self.size
        cdef Py_ssize_t i
        for i in range(self.size):
            self.scratch[i], flow[i] = at.x[i] * at.x[i] + FLOOR, at.x[i] * v[i]
        self.marginals.fit(self.scratch, flow)
        for i in range(self.size):
            v[i] -= at.x[i] * self.marginals.fitted[i]
        return 0

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        self.project(at, g)
        return self.project(at, g)  # the rounding of a large normal part is not tangent

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        cdef double* model = self.scratch + self.size
        cdef Py_ssize_t i
        for i in range(self.size):
            end.x[i] = start.x[i] + step * u[i]
            self.scratch[i], model[i] = end.x[i] * end.x[i], start.x[i] * start.x[i] + FLOOR
        if not self.marginals.balance(self.scratch, model, end.cache):
            return False
        for i in range(self.size):
            end.cache[i] = sqrt(end.cache[i])
            end.x[i] *= end.cache[i]
        return True

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = end.cache[i] * v[i]
        return self.project(end, out)


cdef inline double total(Py_ssize_t n, const double* u, Py_ssize_t stride) noexcept nogil:
    cdef double result = 0
    cdef Py_ssize_t i
    for i in range(n):
        result += u[i * stride]
    return result


cdef void normalise(Py_ssize_t n, double* x, double* factors, Py_ssize_t stride) noexcept nogil:
    cdef double divisor = total(n, x, stride)
    cdef Py_ssize_t i
    for i in range(n):
        x[i * stride] /= divisor
        factors[i * stride] /= divisor
