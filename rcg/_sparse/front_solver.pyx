"""Solves with finished fronts. See sweeps.h.

Subtrees are swept side by side. Each has *slots* of its own for the rows above it, which are added
up in a fixed order, so every number of threads gives the same bits.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from rcg._kernels.dispatch cimport Kernel, instruction_set
from rcg._kernels.panels cimport Stack
from rcg._kernels.views cimport on_cache_line
from rcg._runtime.parallel cimport share
from rcg._sparse.front cimport PANEL, SINGLE, Front, allocate, entry, real, release
from rcg._sparse.multifrontal cimport Fronts
from rcg._sparse.pivoting cimport Pivot
from rcg._sparse.solver cimport Solver

import numpy as np


cdef extern from "rcg/_sparse/sweeps.h" nogil:
    ctypedef struct Panel "rcg_panel":
        const void* values
        const int32_t* rows
        int32_t width
        int32_t height

    ctypedef struct Sweep "rcg_sweep":
        const Panel* panels
        void* x
        int parts
        int packs
        int is_backward
        int pieces
        int32_t first "from"
        int32_t end "to"

    enum:
        TRIANGLE "RCG_TRIANGLE"
        RECTANGLE "RCG_RECTANGLE"
        STRIP "RCG_STRIP"

    const Kernel* SWEEP "rcg_sweep_panels"
    const Kernel* SWEEP_SINGLE "rcg_sweep_panels_single"


cdef enum:
    PACK_BYTES = 32
    SHARED_COLUMNS = 16  # of a panel, that one thread takes at a time
    SHARED_ROWS = 4096   # of the vectors, likewise


cdef struct Job:
    void* solver
    Kernel kernel
    Sweep sweep
    Stack vectors  # that are being copied in or out
    int width      # the real numbers in a row of x
    int threads
    Py_ssize_t panel
    double[16] units  # of each vector, which keep it within the range of single precision


@cython.final
cdef class FrontSolver(Solver):
    """`schedule` is that of `split_into_tasks`. The fronts' rows are renumbered for its slots."""

    cdef Fronts fronts
    cdef Panel* panels
    cdef const int32_t[:, ::1] tasks  # a run of panels, and then a run of slots, for each
    cdef const int32_t[::1] top       # the panels above them
    cdef const int32_t[::1] places    # of each row
    cdef const int32_t[::1] origins   # the place that each slot stands for
    cdef const double[::1] scales
    cdef object memory
    cdef Py_ssize_t panel_count

    def __init__(self, Fronts fronts not None, schedule):
        self.fronts, self.places, self.scales = fronts, fronts.places, fronts.scales
        self.size, self.parts = self.places.shape[0], fronts.source.parts
        self.most_vectors = 2 * PACK_BYTES // fronts.items[0].itemsize
        cdef int32_t[::1] firsts = np.zeros(fronts.count + 1, np.int32)  # each front's first panel
        cdef Py_ssize_t index, at
        for index in range(fronts.count):
            at = (fronts.items[index].eliminated + PANEL - 1) // PANEL
            firsts[index + 1] = firsts[index] + at
        self.panel_count = firsts[fronts.count]
        cdef char[::1] panels = np.empty(self.panel_count * sizeof(Panel), np.int8)
        self.panels, self.memory = <Panel*>&panels[0], panels
        for index in range(fronts.count):
            self.entries += list_panels(&fronts.items[index], self.panels + firsts[index])

        cdef const int32_t[::1] above
        runs, above = schedule
        slot_runs, self.origins = give_slots(fronts, runs)
        self.tasks = np.hstack([firsts.base[runs], slot_runs])
        cdef int32_t[::1] top = np.empty(self.panel_count, np.int32)
        cdef Py_ssize_t count = 0
        for index in range(above.shape[0]):
            for at in range(firsts[above[index]], firsts[above[index] + 1]):
                top[count], count = at, count + 1
        self.top = top.base[:count].copy()

    cdef int solve_stack(self, Stack vectors, Stack out, int threads) except -1 nogil:
        cdef bint is_single = self.fronts.kind & SINGLE
        cdef int real_bytes = 4 if is_single else 8, needed = vectors.count * self.parts
        cdef int packs = 0 if needed == 1 else 1 if needed * real_bytes <= PACK_BYTES else 2
        cdef Job job
        job.solver, job.vectors, job.threads = <void*>self, vectors, threads
        job.kernel = (SWEEP_SINGLE if is_single else SWEEP)[instruction_set]
        job.width = max(packs * PACK_BYTES // real_bytes, 1)
        cdef size_t size = (self.size + self.origins.shape[0]) * job.width * real_bytes + 64
        cdef void* memory = allocate(size)
        if memory == NULL:
            with gil:
                raise MemoryError("There is not enough memory to solve with the factor.")
        job.sweep = Sweep(
            self.panels, on_cache_line(memory), self.parts, packs, False, TRIANGLE | RECTANGLE, 0, 0
        )
        if is_single:
            solve_in(self, &job, out, <float*>job.sweep.x)
        else:
            solve_in(self, &job, out, <double*>job.sweep.x)
        release(memory, size)
        return 0

    def inertia(self):
        """The numbers of negative, zero and positive pivots."""
        cdef Py_ssize_t[3] counts = [0, 0, 0]
        cdef Py_ssize_t place
        for place in range(self.size):
            counts[2 if self.fronts.pivots == NULL else self.fronts.pivots[place].sign + 1] += 1
        return counts[0], counts[1], counts[2]

    def cholesky_columns(self):
        """The values, places and starts of the scaled factor's compressed columns."""
        cdef int64_t[::1] starts = np.zeros(self.size + 1, np.int64)
        cdef int32_t[::1] places = np.empty(self.entries, np.int32)
        cdef char[::1] values = np.empty(self.entries * self.fronts.items[0].itemsize, np.int8)
        cdef Py_ssize_t itemsize = self.fronts.items[0].itemsize, column = 0, at = 0, index, i, j
        cdef Panel* panel
        for index in range(self.panel_count):
            panel = &self.panels[index]
            for j in range(panel.width):
                memcpy(
                    &values[at * itemsize], <char*>panel.values + j * (panel.height + 1) * itemsize,
                    (panel.height - j) * itemsize,
                )
                for i in range(j, panel.height):
                    places[at], at = panel.rows[i], at + 1
                    if panel.rows[i] >= self.size:
                        places[at - 1] = self.origins[panel.rows[i] - self.size]
                starts[column + 1], column = at, column + 1
        numbers = values.base.view("dfDF"[<int>self.fronts.kind])
        numbers[starts.base[:self.size]] **= -1
        return numbers, places.base, starts.base


cdef Py_ssize_t list_panels(const Front* front, Panel* panels) noexcept:
    """Return the entries of L that they hold."""
    cdef int32_t first = 0
    while first < front.eliminated:
        panels[first // PANEL] = Panel(
            entry(front, first, first), front.rows + first, min(PANEL, front.eliminated - first),
            front.size - first,
        )
        first += PANEL
    return <Py_ssize_t>front.eliminated * (2 * front.size - front.eliminated + 1) // 2


cdef give_slots(Fronts fronts, const int32_t[:, ::1] runs):
    """Return each task's run of slots, and the place that each slot stands for."""
    cdef int32_t size = len(fronts.places), task, index, i, place, count = 0
    cdef int32_t[::1] numbers = np.empty(size, np.int32), owners = np.full(size, -1, np.int32)
    cdef int32_t[:, ::1] slot_runs = np.empty((runs.shape[0], 2), np.int32)
    cdef Front* front
    origins = []
    for task in range(runs.shape[0]):
        slot_runs[task, 0] = count
        for index in range(runs[task, 1] - 1, runs[task, 0] - 1, -1):  # parents first
            front = &fronts.items[index]
            for i in range(front.eliminated):
                owners[front.rows[i]], numbers[front.rows[i]] = task, front.rows[i]
            for i in range(front.eliminated, front.size):
                place = front.rows[i]
                if owners[place] != task:
                    owners[place], numbers[place], count = task, size + count, count + 1
                    origins.append(place)
                front.rows[i] = numbers[place]
        slot_runs[task, 1] = count
    return slot_runs.base, np.array(origins, np.int32)


cdef void solve_in(FrontSolver solver, Job* job, Stack out, real* x) noexcept nogil:
    cdef Py_ssize_t strips = (solver.size + SHARED_ROWS - 1) // SHARED_ROWS, slot, at
    cdef Py_ssize_t width = job.width, c
    for c in range(job.vectors.count):
        job.units[c] = 1 if real is double else largest_scaled(solver, job.vectors, c)
    share(copy_rows, job, strips, job.threads)
    share(sweep_task, job, solver.tasks.shape[0], job.threads)
    for slot in range(solver.origins.shape[0]):
        for c in range(width):
            x[solver.origins[slot] * width + c] += x[(solver.size + slot) * width + c]
    for at in range(solver.top.shape[0]):
        sweep_top(job, solver.top[at])
    if solver.fronts.pivots != NULL:
        share(divide_rows, job, strips, job.threads)

    job.sweep.is_backward, job.vectors = True, out
    for at in range(solver.top.shape[0] - 1, -1, -1):
        sweep_top(job, solver.top[at])
    for slot in range(solver.origins.shape[0]):
        for c in range(width):
            x[(solver.size + slot) * width + c] = x[solver.origins[slot] * width + c]
    share(sweep_task, job, solver.tasks.shape[0], job.threads)
    share(copy_rows, job, strips, job.threads)


cdef double largest_scaled(FrontSolver solver, Stack vectors, Py_ssize_t index) noexcept nogil:
    cdef const double* vector = vectors.entries + index * solver.size * solver.parts
    cdef double most = 0
    cdef Py_ssize_t at
    for at in range(solver.size * solver.parts):
        most = max(most, fabs(vector[at]) * solver.scales[at >> (solver.parts - 1)])
    return most if 1e-300 < most < INFINITY else 1


cdef void sweep_task(void* arguments, Py_ssize_t task, int worker) noexcept nogil:
    cdef Job* job = <Job*>arguments
    cdef const int32_t* panels = &(<FrontSolver>job.solver).tasks[task, 0]
    job.kernel(&job.sweep, panels[0], panels[1], NULL)


cdef void sweep_top(Job* job, Py_ssize_t index) noexcept nogil:
    """One thread takes the triangle. All share the rectangle below it, if that is tall."""
    cdef const Panel* panel = &job.sweep.panels[index]
    cdef Py_ssize_t strips = (panel.height - panel.width + STRIP - 1) // STRIP
    cdef Sweep triangle = job.sweep
    triangle.pieces, job.panel = TRIANGLE, index
    if strips < 2 or panel.width < 2 * SHARED_COLUMNS:
        job.kernel(&job.sweep, index, index + 1, NULL)
    elif job.sweep.is_backward:
        share(sweep_piece, job, (panel.width + SHARED_COLUMNS - 1) // SHARED_COLUMNS, job.threads)
        job.kernel(&triangle, index, index + 1, NULL)
    else:
        job.kernel(&triangle, index, index + 1, NULL)
        share(sweep_piece, job, strips, job.threads)


cdef void sweep_piece(void* arguments, Py_ssize_t piece, int worker) noexcept nogil:
    cdef Job* job = <Job*>arguments
    cdef const Panel* panel = &job.sweep.panels[job.panel]
    cdef Sweep sweep = job.sweep
    sweep.pieces = RECTANGLE
    if sweep.is_backward:
        sweep.first = piece * SHARED_COLUMNS
        sweep.end = min(sweep.first + SHARED_COLUMNS, panel.width)
    else:
        sweep.first = panel.width + piece * STRIP
        sweep.end = min(sweep.first + STRIP, panel.height)
    job.kernel(&sweep, job.panel, job.panel + 1, NULL)


cdef void copy_rows(void* arguments, Py_ssize_t strip, int worker) noexcept nogil:
    cdef Job* job = <Job*>arguments
    if (<FrontSolver>job.solver).fronts.kind & SINGLE:
        copy_strip(<FrontSolver>job.solver, job, strip, <float*>job.sweep.x)
    else:
        copy_strip(<FrontSolver>job.solver, job, strip, <double*>job.sweep.x)


cdef inline void copy_strip(
    FrontSolver solver, Job* job, Py_ssize_t strip, real* x
) noexcept nogil:
    """Into x before the forward sweep, and out of it after the backward one."""
    cdef Py_ssize_t parts = solver.parts, count = job.vectors.count * parts, row, c
    cdef double* vectors[16]
    cdef double[16] factors
    cdef double scale
    cdef real* entries
    for c in range(count):
        vectors[c] = job.vectors.entries + c // parts * solver.size * parts + c % parts
        factors[c] = job.units[c // parts] if job.sweep.is_backward else 1 / job.units[c // parts]
    for row in range(strip * SHARED_ROWS, min((strip + 1) * SHARED_ROWS, solver.size)):
        entries, scale = x + <Py_ssize_t>solver.places[row] * job.width, solver.scales[row]
        if job.sweep.is_backward:
            for c in range(count):
                vectors[c][row * parts] = entries[c] * factors[c] * scale
        else:
            for c in range(count):
                entries[c] = <real>(vectors[c][row * parts] * scale * factors[c])


cdef void divide_rows(void* arguments, Py_ssize_t strip, int worker) noexcept nogil:
    cdef Job* job = <Job*>arguments
    if (<FrontSolver>job.solver).fronts.kind & SINGLE:
        divide_strip(<FrontSolver>job.solver, job.width, strip, <float*>job.sweep.x)
    else:
        divide_strip(<FrontSolver>job.solver, job.width, strip, <double*>job.sweep.x)


cdef inline void divide_strip(
    FrontSolver solver, Py_ssize_t width, Py_ssize_t strip, real* x
) noexcept nogil:
    """x ← D⁻¹x. A 2 × 2 pivot belongs to the strip of its earlier place."""
    cdef const Pivot* pivot
    cdef const Pivot* partner
    cdef real* u
    cdef real* v
    cdef real[16] old_u, old_v
    cdef double imaginary
    cdef Py_ssize_t place, c, other
    for place in range(strip * SHARED_ROWS, min((strip + 1) * SHARED_ROWS, solver.size)):
        pivot, u = &solver.fronts.pivots[place], x + place * width
        if pivot.partner == place:
            for c in range(width):
                u[c] *= <real>pivot.diagonal
        elif pivot.partner > place:
            partner, v = &solver.fronts.pivots[pivot.partner], x + pivot.partner * width
            memcpy(old_u, u, width * sizeof(real))
            memcpy(old_v, v, width * sizeof(real))
            for c in range(width):
                other = c ^ (solver.parts - 1)  # of its complex number's two parts
                imaginary = pivot.coupling[1] if c & 1 else -pivot.coupling[1]
                u[c] = pivot.diagonal * old_u[c] + pivot.coupling[0] * old_v[c] + (
                    imaginary * old_v[other]
                )
                v[c] = partner.diagonal * old_v[c] + pivot.coupling[0] * old_u[c] - (
                    imaginary * old_u[other]
                )
