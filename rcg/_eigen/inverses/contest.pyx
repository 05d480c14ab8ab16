"""The caller's preconditioner, with a plain one to take over if that does better."""

cimport cython

from rcg._eigen.inverses.preconditioner cimport Preconditioner, Progress
from rcg._runtime.team cimport Team

# A good preconditioner finishes before the first trial. The trials double in length, and each is a
# quarter of the stint before it, so that they cost a useful one little.
cdef long long FIRST_TRIAL = 50


@cython.final
cdef class Contest(Preconditioner):
    """The challenger stays if ρ falls further in its trial than in as many steps before it."""

    cdef Preconditioner given, plain, current
    cdef long long steps, trial
    cdef double fall, earlier_fall

    def __init__(self, Preconditioner given not None, Preconditioner plain not None):
        self.given, self.plain, self.scale = given, plain, given.scale
        self.begin()

    cdef void begin(self) noexcept nogil:
        self.given.begin()
        self.steps, self.trial = 0, FIRST_TRIAL
        self.hand_to(self.given)

    cdef void hand_to(self, Preconditioner next) noexcept nogil:
        with gil:
            self.current = next
        self.weights, self.is_entrywise = next.weights, next.is_entrywise

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        return self.current.apply(residual, team)

    cdef bint follow(self, const Progress* progress) except -1 nogil:
        cdef bint has_changed = self.current.follow(progress), must_swap = False
        self.steps += 1
        self.fall += progress.fall
        if self.steps % self.trial == 0:
            must_swap = self.steps == 4 * self.trial
            if self.steps == 5 * self.trial:
                must_swap = self.fall < self.earlier_fall
                self.steps, self.trial = 0, 2 * self.trial
            self.earlier_fall, self.fall = self.fall, 0
        if self.current is self.given and (must_swap or self.given.has_given_up):
            self.plain.follow(progress)
            self.hand_to(self.plain)
            return True
        if must_swap and not self.given.has_given_up:
            self.hand_to(self.given)
            return True
        self.weights = self.current.weights
        return has_changed

    def step_back(self):
        if self.current is not self.given:
            return False
        self.given.has_given_up = True
        self.hand_to(self.plain)
        return True

    @property
    def shared_entries(self):
        return self.given.shared_entries

    @property
    def name(self):
        return "given" if self.current is self.given else self.plain.name

    def precondition(self, vectors, Team team not None):
        self.current.precondition(vectors, team)
