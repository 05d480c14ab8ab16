from libc.stdint cimport int32_t

from rcg._sparse.front cimport Front, panel_entries
from rcg._sparse.summands cimport Summand


cdef struct Source:  # the matrix S·(Σ terms)·S + lift·I, and the ordering
    const Summand* terms
    Py_ssize_t count, size
    int parts
    const double* scales
    double lift
    const int32_t* order   # the row at each place
    const int32_t* places  # of each row


cdef struct Assembly:
    const Source* source
    Front* front
    const Front* fronts
    const int32_t* children
    int32_t child_count
    int32_t delayed  # the front's first rows, whose entries have been added already
    int32_t* local   # work space, with room for every place
    bint is_foreign  # an entry lies outside the pattern that was analysed


# Add the matrix's entries and the children's updates to a zeroed front whose rows are set.
cdef void assemble(Assembly* assembly, int threads) noexcept nogil


cdef inline size_t update_entry_bytes(const Front* front) noexcept nogil:
    cdef Py_ssize_t height = front.size - front.candidates
    return panel_entries(height, height) * front.itemsize


cdef inline size_t update_bytes(const Front* front) noexcept nogil:
    # After the entries, there is room for each row's number in the parent.
    return update_entry_bytes(front) + sizeof(int32_t) * <size_t>front.size
