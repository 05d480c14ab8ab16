# A front is the dense matrix on a supernode's columns and boundary. Only its lower part is kept,
# in panels: panel b has the columns from b·PANEL, column by column, each from row b·PANEL down.

from libc.stdint cimport int32_t, int64_t


cdef extern from "rcg/_sparse/sweeps.h":
    enum:
        PANEL "RCG_PANEL"


cdef extern from "rcg/_sparse/pages.h" nogil:
    void* allocate "rcg_allocate"(size_t size) noexcept
    void release "rcg_release"(void* memory, size_t size) noexcept


cdef enum Kind:  # of number. The lowest bit says single precision
    DOUBLE, SINGLE, COMPLEX, SINGLE_COMPLEX


ctypedef fused real:
    float
    double


cdef struct Front:
    char* columns       # the candidates for pivots, which become columns of L
    char* update        # the other columns, which the parent takes over
    int32_t* rows       # places in the ordering: those that children delayed, its own, its boundary
    int32_t size
    int32_t candidates
    int32_t eliminated  # of those. The rest are delayed to the parent
    int32_t itemsize
    bint is_enlarged    # by delays, so that `columns` and `rows` have memory of their own


cdef inline int64_t panel_entries(int64_t height, int64_t width) noexcept nogil:
    # Of the first `width` columns.
    cdef int64_t whole = width // PANEL * PANEL
    return width * height - whole * (whole - PANEL) // 2 - (width - whole) * whole


cdef inline char* entry(const Front* front, int64_t i, int64_t j) noexcept nogil:
    cdef char* part = front.columns
    cdef int64_t height = front.size
    if j >= front.candidates:
        part, height = front.update, height - front.candidates
        i, j = i - front.candidates, j - front.candidates
    return part + (panel_entries(height, j) + i - j // PANEL * PANEL) * front.itemsize


cdef inline int32_t panel_start(const Front* front, int32_t j) noexcept nogil:
    # Of the panel that holds column j. Its columns lie size − start entries apart.
    return j - (j if j < front.candidates else j - front.candidates) % PANEL


cdef inline int32_t panel_end(const Front* front, int32_t j) noexcept nogil:
    return min(
        panel_start(front, j) + PANEL, front.candidates if j < front.candidates else front.size
    )


cdef inline int32_t panels_from(const Front* front, int32_t j) noexcept nogil:
    # How many hold the columns from j on, for j ≤ candidates.
    cdef int32_t others = (front.size - front.candidates + PANEL - 1) // PANEL
    if j == front.candidates:
        return others
    return others + (front.candidates + PANEL - 1) // PANEL - j // PANEL


cdef inline int32_t first_column(const Front* front, int32_t j, Py_ssize_t panel) noexcept nogil:
    # In that one of them.
    cdef int32_t own = panels_from(front, j) - panels_from(front, front.candidates)
    if panel >= own:
        return front.candidates + (panel - own) * PANEL
    return j if panel == 0 else (j // PANEL + panel) * PANEL
