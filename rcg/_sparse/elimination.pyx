"""The dense steps on a front. Their pieces never depend on the threads, so neither do the bits."""

from rcg._runtime.parallel cimport share
from rcg._runtime.watch cimport Watch
from rcg._sparse.blas cimport divide_by_triangle, subtract_product, subtract_square, take_root
from rcg._sparse.front cimport first_column, panel_end, panels_from

cdef enum:
    STRIP = 256      # rows that one thread divides at a time
    TRIANGLE = 32    # BLAS divides slowly, so a wider triangle is halved


cdef struct Step:
    Front* front
    const Setting* setting
    int32_t first, last
    Block weighted


cdef void update_rest(
    Front* front, int32_t first, int32_t last, Block weighted, const Setting* setting
) noexcept nogil:
    cdef Step step = Step(front, setting, first, last, weighted)
    share(update_panel, &step, panels_from(front, last), setting.threads)


cdef void update_panel(void* arguments, Py_ssize_t panel, int worker) noexcept nogil:
    cdef Step* step = <Step*>arguments
    cdef Front* front = step.front
    cdef Kind kind = step.setting.kind
    cdef int32_t start = first_column(front, step.last, panel), end = panel_end(front, start)
    cdef int32_t row = start, first = step.first, last
    cdef Block right
    if (<Watch>step.setting.watch).says_stop():
        return
    while first < step.last:  # a 2 × 2 pivot may reach into the next panel
        last = min(step.last, panel_end(front, first))
        if step.weighted.first == NULL:
            right, row = block_at(front, start, first), end
            subtract_square(kind, end - start, last - first, right, block_at(front, start, start))
        else:
            right = moved(step.weighted, start, first - step.first, front.itemsize)
        if row < front.size:
            subtract_product(
                kind, front.size - row, end - start, last - first, block_at(front, row, first),
                right, block_at(front, row, start),
            )
        first = last


cdef inline Block moved(Block block, Py_ssize_t i, Py_ssize_t j, int itemsize) noexcept nogil:
    return Block(block.first + (i + j * block.stride) * itemsize, block.stride)


cdef bint eliminate_definite(Front* front, const Setting* setting) noexcept nogil:
    cdef Step step = Step(front, setting, 0, 0, Block(NULL, 0))
    while step.last < front.candidates:
        step.first = step.last
        step.last = panel_end(front, step.first)
        if not take_root(
            setting.kind, step.last - step.first, block_at(front, step.first, step.first)
        ):
            return False
        share(divide_strip, &step, (front.size - step.last + STRIP - 1) // STRIP, setting.threads)
        update_rest(front, step.first, step.last, step.weighted, setting)
        if (<Watch>setting.watch).is_stopped:
            return False
    front.eliminated = front.candidates
    return True


cdef void divide_strip(void* arguments, Py_ssize_t strip, int worker) noexcept nogil:
    cdef Step* step = <Step*>arguments
    cdef int32_t row = step.last + strip * STRIP
    divide(step, row, min(STRIP, step.front.size - row), step.first, step.last)


cdef void divide(Step* step, int32_t row, int32_t rows, int32_t first, int32_t last) noexcept nogil:
    cdef Front* front = step.front
    cdef Block part = block_at(front, row, first)
    cdef int32_t middle = first + (last - first + 15) // 16 * 8
    if last - first <= TRIANGLE:
        divide_by_triangle(
            step.setting.kind, rows, last - first, block_at(front, first, first), part
        )
        return
    divide(step, row, rows, first, middle)
    subtract_product(
        step.setting.kind, rows, last - middle, middle - first, part,
        block_at(front, middle, first), block_at(front, row, middle),
    )
    divide(step, row, rows, middle, last)
