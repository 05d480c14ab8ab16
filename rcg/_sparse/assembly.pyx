"""Sum a front from the matrix's entries and its children's updates, one panel at a time."""

from libc.stdint cimport int64_t

from rcg._runtime.parallel cimport share
from rcg._sparse.front cimport entry, first_column, panel_end, panels_from, real
from rcg._sparse.summands cimport row_start


cdef inline int32_t* rows_in_parent(const Front* child) noexcept nogil:
    return <int32_t*>(child.update + update_entry_bytes(child))


cdef void assemble(Assembly* assembly, int threads) noexcept nogil:
    cdef Front* front = assembly.front
    cdef const Front* child
    cdef int32_t* numbers
    cdef int32_t i, index
    for i in range(front.size):
        assembly.local[front.rows[i]] = i
    for index in range(assembly.child_count):
        child = &assembly.fronts[assembly.children[index]]
        numbers = rows_in_parent(child)
        for i in range(child.eliminated, child.size):
            numbers[i] = assembly.local[child.rows[i]]
    share(assemble_panel, assembly, panels_from(front, 0), threads)


cdef void assemble_panel(void* arguments, Py_ssize_t panel, int worker) noexcept nogil:
    cdef Assembly* assembly = <Assembly*>arguments
    cdef int32_t first = first_column(assembly.front, 0, panel)
    if assembly.front.itemsize == 4 * assembly.source.parts:
        assemble_columns(assembly, first, panel_end(assembly.front, first), <float>0)
    else:
        assemble_columns(assembly, first, panel_end(assembly.front, first), <double>0)


cdef void assemble_columns(Assembly* assembly, int32_t first, int32_t end, real _) noexcept nogil:
    cdef Front* front = assembly.front
    cdef const Front* child
    cdef const int32_t* numbers
    cdef int parts = assembly.source.parts
    cdef int32_t j, index
    for j in range(max(first, assembly.delayed), min(end, front.candidates)):
        add_entries(assembly, j, <real*>entry(front, j, j))
    for index in range(assembly.child_count):
        child = &assembly.fronts[assembly.children[index]]
        numbers = rows_in_parent(child)  # they ascend
        for j in range(child.eliminated, child.size):
            if numbers[j] >= end:
                break
            if numbers[j] >= first:
                add_column(
                    <real*>entry(child, j, j), numbers + j, child.size - j, parts,
                    <real*>entry(front, numbers[j], numbers[j]) - parts * numbers[j],
                )


cdef inline void add_column(
    const real* values, const int32_t* rows, Py_ssize_t count, int parts, real* target
) noexcept nogil:
    cdef Py_ssize_t i
    if parts == 1:
        for i in range(count):
            target[rows[i]] += values[i]
    else:
        for i in range(count):
            target[2 * rows[i]] += values[2 * i]
            target[2 * rows[i] + 1] += values[2 * i + 1]


cdef inline void add_entries(Assembly* assembly, int32_t j, real* column) noexcept nogil:
    """`column` starts at the diagonal."""
    cdef const Source* source = assembly.source
    cdef const Front* front = assembly.front
    cdef const Summand* term
    cdef int32_t place = front.rows[j], row = source.order[place], other, other_place, i
    cdef int parts = source.parts
    cdef int64_t at, first
    cdef double scale = source.scales[row], value
    cdef Py_ssize_t index
    for index in range(source.count):
        term = &source.terms[index]
        first = row_start(term, row, source.size)
        for at in range(first, row_start(term, row + 1, source.size)):
            other = term.columns[at] if term.starts else <int32_t>(at - first)
            other_place = source.places[other]
            if other_place < place:
                continue
            i = assembly.local[other_place]
            if i >= front.size or front.rows[i] != other_place:
                assembly.is_foreign = True
                continue
            value = term.scale * term.values[parts * at] * scale * source.scales[other]
            column[parts * (i - j)] += <real>value
            if parts == 2 and i != j:
                value = term.scale * term.values[2 * at + 1] * scale * source.scales[other]
                column[2 * (i - j) + 1] += <real>(term.imaginary_sign * value)
    column[0] += <real>source.lift
