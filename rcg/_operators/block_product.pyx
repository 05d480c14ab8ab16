"""Products with several vectors for compiled code, which reach Python only where that is cheap."""

cimport cython

from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.panels cimport array_of, rows_from
from rcg._runtime.clock cimport now

from rcg._operators.block_kernels import multiply_panels
from rcg._operators.blocks import fewest_for_a_panel, multiply_block
from rcg._operators.callback import CallbackOperator
from rcg._operators.entries import has_rows, rows_of


@cython.final
cdef class BlockProduct:
    def __init__(self, Operator operator not None, Team team not None, new_pacer, storage):
        """`storage` is from `panel_storage`, and may be shared."""
        self.storage, self.rows = storage, rows_of(operator) if has_rows(operator) else None
        self.operator, self.team, self.is_sparse = operator, team, has_rows(operator)
        self.pacer, self.pacer_of_one = new_pacer(), new_pacer()
        self.is_callback = isinstance(operator, CallbackOperator)
        self.fewest = fewest_for_a_panel(operator)
        self.work = 0.7 * operator.shared_entries if self.is_sparse else 0

    cdef int apply(self, Stack vectors, Stack out) except -1:
        cdef double[MAX_SUMS] unused
        cdef double* vector
        cdef double began
        cdef Py_ssize_t j
        if self.is_sparse and vectors.count >= self.fewest:
            multiply_panels(
                *self.rows[:3], self.operator.scale, array_of(vectors), array_of(out), self.pacer,
                self.storage,
            )
            self.operator.products += vectors.count
            return 0
        if not (self.is_sparse or self.is_callback and vectors.count == 1):
            multiply_block(self.operator, array_of(vectors), array_of(out), self.team, self.pacer)
            return 0
        with nogil:
            for j in range(vectors.count):
                vector, began = rows_from(vectors, j, 1).entries, now()
                self.operator.apply(
                    vector, 0, vector, rows_from(out, j, 1).entries, self.pacer_of_one.team, unused
                )
                self.pacer_of_one.time(began, self.work)
        return 0
