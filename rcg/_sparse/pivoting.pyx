"""Eliminate the candidates of an indefinite front, by 1 × 1 and 2 × 2 pivots (Duff and Reid, 1983).

A pivot is taken if it keeps the entries of L below 1/THRESHOLD. Only the columns under trial are
brought up to date at once; the others wait for a batch of pivots, and get one matrix product.
"""

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport fabs
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from rcg._runtime.watch cimport Watch
from rcg._sparse.blas cimport Block, dcomplex, fcomplex, subtract_combination
from rcg._sparse.elimination cimport block_at, update_rest
from rcg._sparse.front cimport COMPLEX, DOUBLE, PANEL, SINGLE, entry, panel_end

ctypedef fused number:
    double
    float
    dcomplex
    fcomplex

cdef enum:
    BATCH = PANEL // 2

cdef double THRESHOLD = 0.1  # up to 0.5, a front without a boundary always has a pivot
cdef double NEGLIGIBLE_ROUNDINGS = 16  # a column this small is zero: the matrix's rows have size 1


cdef struct Search:
    Front* front
    Pivot* pivots
    const Setting* setting
    int32_t batch_start  # the columns from here to front.eliminated are not yet subtracted
    double negligible


cdef bint eliminate_with_pivoting(
    Front* front, Pivot* pivots, const Setting* setting
) noexcept nogil:
    cdef double epsilon = FLT_EPSILON if setting.kind & SINGLE else DBL_EPSILON
    cdef Search search = Search(front, pivots, setting, 0, NEGLIGIBLE_ROUNDINGS * epsilon)
    cdef size_t width = min(front.candidates, BATCH) + 1
    cdef void* weighted = malloc(width * front.size * front.itemsize)
    if weighted == NULL:
        return False
    if setting.kind == DOUBLE:
        eliminate(&search, <double*>weighted)
    elif setting.kind == SINGLE:
        eliminate(&search, <float*>weighted)
    elif setting.kind == COMPLEX:
        eliminate(&search, <dcomplex*>weighted)
    else:
        eliminate(&search, <fcomplex*>weighted)
    free(weighted)
    return True


cdef void eliminate(Search* search, number* weighted) noexcept nogil:
    """`weighted` holds L·D for the batch, and then the one or two columns under trial."""
    cdef Front* front = search.front
    cdef int32_t candidate = 0, failures = 0
    while failures < front.candidates - front.eliminated:
        failures = 0 if try_pivot(search, weighted, candidate) else failures + 1
        candidate = max(candidate + 1, front.eliminated)
        if candidate >= front.candidates:
            candidate = front.eliminated
        if front.eliminated >= min(
            search.batch_start + BATCH, panel_end(front, search.batch_start)
        ):
            subtract_batch(search, weighted)
        if front.size > PANEL and (<Watch>search.setting.watch).says_stop():
            return
    subtract_batch(search, weighted)


cdef inline void subtract_batch(Search* search, void* weighted) noexcept nogil:
    cdef Front* front = search.front
    if front.eliminated > search.batch_start:
        update_rest(
            front, search.batch_start, front.eliminated, Block(<char*>weighted, front.size),
            search.setting,
        )
    search.batch_start = front.eliminated


cdef bint try_pivot(Search* search, number* weighted, int32_t t) noexcept nogil:
    """Try column t alone, then with the candidate r that holds its largest entry, then r alone."""
    cdef Front* front = search.front
    cdef int32_t done = front.eliminated, size = front.size, r = -1, i
    cdef number* first = weighted + <Py_ssize_t>(done - search.batch_start) * size
    cdef number* second = first + size
    fetch(search, weighted, t, first)
    cdef double a = real_part(first[t]), most = largest(first, done, size, t, t), coupling = 0
    if fabs(a) >= THRESHOLD * most or max(fabs(a), most) <= search.negligible:
        exchange(search, weighted, done, t, 1)
        take_single(search, first, max(fabs(a), most) <= search.negligible)
        return True

    for i in range(done, front.candidates):
        if i != t and magnitude(first[i]) > coupling:
            r, coupling = i, magnitude(first[i])
    if r < 0:
        return False
    fetch(search, weighted, r, second)
    cdef double c = real_part(second[r]), square = real_part(first[r] * conjugate(first[r]))
    cdef double determinant = a * c - square, others = largest(second, done, size, t, r)
    most = largest(first, done, size, t, r)
    if fabs(determinant) >= square / 2 and fabs(determinant) > 0 and fabs(determinant) >= (
        THRESHOLD * max(fabs(c) * most + coupling * others, coupling * most + fabs(a) * others)
    ) and max(coupling, fabs(a)) > search.negligible:
        exchange(search, weighted, done, t, 2)
        exchange(search, weighted, done + 1, t if r == done else r, 2)
        take_pair(search, first, second, determinant)
        return True
    if fabs(c) >= THRESHOLD * max(others, coupling) and fabs(c) > search.negligible:
        memcpy(first + done, second + done, (size - done) * sizeof(number))
        exchange(search, weighted, done, r, 1)
        take_single(search, first, False)
        return True
    return False


cdef void fetch(Search* search, number* weighted, int32_t j, number* column) noexcept nogil:
    """Column j of what is left, less the batch."""
    cdef Front* front = search.front
    cdef int32_t done = front.eliminated, waiting = done - search.batch_start, i
    cdef number row[BATCH]
    for i in range(done, j):
        column[i] = conjugate((<number*>entry(front, j, i))[0])
    memcpy(column + j, entry(front, j, j), (front.size - j) * sizeof(number))
    if waiting:
        for i in range(waiting):
            row[i] = conjugate(weighted[<Py_ssize_t>i * front.size + j])
        subtract_combination(
            search.setting.kind, front.size - done, waiting,
            block_at(front, done, search.batch_start), row, column + done,
        )


cdef void exchange(
    Search* search, number* weighted, int32_t a, int32_t b, int on_trial
) noexcept nogil:
    """Move row and column b to a ≤ b, where L is about to overwrite the column, and a to b."""
    cdef Front* front = search.front
    cdef number* column
    cdef Py_ssize_t j, gap = b - a
    if a == b:
        return
    front.rows[a], front.rows[b] = front.rows[b], front.rows[a]
    for j in range(front.eliminated - search.batch_start + on_trial):
        column = weighted + j * front.size
        column[a], column[b] = column[b], column[a]
    for j in range(front.eliminated):
        column = <number*>entry(front, a, j)
        column[0], column[gap] = column[gap], column[0]
    column = <number*>entry(front, a, a)
    for j in range(1, gap):
        (<number*>entry(front, b, a + j))[0] = conjugate(column[j])
    memcpy(entry(front, b, b), column + gap, (front.size - b) * sizeof(number))
    (<number*>entry(front, b, b))[0] = column[0]


cdef void take_single(Search* search, number* column, bint is_zero) noexcept nogil:
    cdef Front* front = search.front
    cdef int32_t j = front.eliminated, i
    cdef Pivot* pivot = &search.pivots[front.rows[j]]
    cdef number* lower = <number*>entry(front, j, j)
    cdef double inverse = 0 if is_zero else 1 / real_part(column[j])
    pivot.diagonal, pivot.partner = inverse, front.rows[j]
    pivot.sign = (inverse > 0) - (inverse < 0)
    for i in range(1, front.size - j):
        lower[i] = times_real(column[j + i], inverse)
    lower[0] = 1
    front.eliminated += 1


cdef void take_pair(
    Search* search, number* first, number* second, double determinant
) noexcept nogil:
    """D = [[a, b̄], [b, c]] has the inverse [[c, −b̄], [−b, a]] / determinant."""
    cdef Front* front = search.front
    cdef int32_t j = front.eliminated, i
    cdef Pivot* upper = &search.pivots[front.rows[j]]
    cdef Pivot* lower = &search.pivots[front.rows[j + 1]]
    cdef number* left = <number*>entry(front, j, j)
    cdef number* right = <number*>entry(front, j + 1, j + 1)
    cdef number below = times_real(first[j + 1], -1 / determinant), above = conjugate(below)
    upper.diagonal = real_part(second[j + 1]) / determinant
    lower.diagonal = real_part(first[j]) / determinant
    upper.partner, lower.partner = front.rows[j + 1], front.rows[j]
    upper.coupling[0] = lower.coupling[0] = real_part(below)
    if number is dcomplex or number is fcomplex:
        upper.coupling[1], lower.coupling[1] = above.imag, below.imag
    upper.sign = 1 if determinant < 0 or upper.diagonal > 0 else -1
    lower.sign = -upper.sign if determinant < 0 else upper.sign
    for i in range(j + 2, front.size):
        left[i - j] = times_real(first[i], upper.diagonal) + second[i] * below
        right[i - j - 1] = first[i] * above + times_real(second[i], lower.diagonal)
    left[0], left[1], right[0] = 1, 0, 1
    front.eliminated += 2


cdef inline double largest(
    number* column, int32_t first, int32_t end, int32_t skipped, int32_t also_skipped
) noexcept nogil:
    cdef int32_t low = min(skipped, also_skipped), high = max(skipped, also_skipped)
    return max(
        peak(column, first, low), peak(column, low + 1, high), peak(column, high + 1, end)
    )


cdef inline double peak(number* column, int32_t first, int32_t end) noexcept nogil:
    cdef double even = 0, odd = magnitude(column[end - 1]) if first < end else 0
    cdef int32_t i
    for i in range(first, end - 1, 2):  # two chains hide the comparison's delay
        even, odd = max(even, magnitude(column[i])), max(odd, magnitude(column[i + 1]))
    return max(even, odd)


cdef inline double magnitude(number z) noexcept nogil:
    """Within √2 of the modulus."""
    if number is double or number is float:
        return fabs(z)
    else:
        return fabs(z.real) + fabs(z.imag)


cdef inline double real_part(number z) noexcept nogil:
    if number is double or number is float:
        return z
    else:
        return z.real


cdef inline number conjugate(number z) noexcept nogil:
    if number is double or number is float:
        return z
    else:
        return z.conjugate()


cdef inline number times_real(number z, double factor) noexcept nogil:
    if number is double or number is float:
        return <number>(z * factor)
    else:
        z.real, z.imag = z.real * factor, z.imag * factor
        return z
