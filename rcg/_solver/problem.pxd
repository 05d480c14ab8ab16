from rcg._solver.line cimport Line


# Notation: g is the gradient, z = P(g) the preconditioned gradient and η the direction. A ₊ marks
# the new point, DRη is DR_x(αη)[η], and Tg is the old gradient carried to the new point.
cdef struct Arrival:
    double slope          # ⟨g₊, DRη⟩ = φ′(α)
    double stretch        # ‖DRη‖ / ‖η‖
    double overlap        # ⟨z₊, Tg⟩
    double change_square  # ⟨g₊ − Tg, z₊ − Tz⟩


cdef double POWELL_LIMIT  # the usual overlap_limit


cdef class Problem(Line):
    # Owns x, g and η, and answers the loop's questions with scalars.
    # The loop calls start and judge; then turn, a line search, move and judge in a cycle.

    cdef readonly double value           # f(x)
    cdef readonly double grad_norm       # ‖g‖
    cdef double gradient_square          # ⟨g, z⟩
    cdef readonly double direction_norm  # ‖η‖
    cdef readonly long long nfev, njev
    cdef double least_c2                 # a direction that needs no exact search may loosen c₂

    # A problem may work in its own units to avoid overflow. These convert to the caller's.
    cdef readonly double value_unit, gradient_unit, direction_unit

    cdef double overlap_limit  # Powell restarts when |⟨z₊, Tg⟩| exceeds this share of ⟨g₊, z₊⟩
    cdef bint is_flexible      # the preconditioner may be unsymmetric, which that test would punish
    cdef double deadline  # on the clock of `now`, for problems whose line searches are slow

    # Evaluate the first point: set value, grad_norm and gradient_square.
    cdef int start(self) except -1 nogil

    # Apply the stopping rule and set status. True asks for a restart: the old η is of no use.
    cdef bint judge(self) except -1 nogil

    # η = −z + weight·DRη; set slope and direction_norm. A zero weight never reads the old η.
    # Also called once status is final, for the history's last row.
    cdef int turn(self, double weight) except -1 nogil

    # A good first trial step, or 0 if the problem knows none.
    cdef double suggest_step(self) noexcept nogil

    # Go to the step last evaluated: set value, grad_norm and gradient_square, and fill arrival.
    cdef int move(self, double step, Arrival* arrival) except -1 nogil

    # Ask for the run to end. The status is set by the time the next turn returns.
    cdef void stop(self, int status) noexcept nogil
