from rcg._eigen.inverses.preconditioner cimport Preconditioner
from rcg._eigen.methods.block.basis cimport Basis
from rcg._eigen.methods.block.small cimport Small
from rcg._eigen.methods.block.tall cimport Store
from rcg._kernels.panels cimport Stack


cdef class Sequence:
    # A Lanczos sequence of panels, after the locked pairs of a basis, for an operator T that is
    # Hermitian in the inner product of B: A, B⁻¹A or (A − σB)⁻¹B. It keeps
    #
    #     T·V = V·H + V₊·C,
    #
    # where V holds the `known` vectors and V₊ the `pending` ones. Ritz pairs are those of H.

    cdef Basis basis
    cdef Preconditioner inverse  # of B or of A − σB; None if T = A
    cdef bint is_shifted, is_definite
    cdef double shift
    cdef const Py_ssize_t[::1] massless  # doubles that B does not see. They are kept at zero

    cdef Py_ssize_t first                # the place of V in the basis
    cdef Py_ssize_t known, pending
    cdef Py_ssize_t coupled              # the first column of C that is not zero
    cdef Small projected                 # [H Cᴴ], in its upper triangle
    cdef Store mass_store, image_store
    cdef Stack mass_pending              # B·V₊
    cdef double largest, latest          # ‖Tv‖ at most, and at least in the last panel

    # While its overlaps with the basis stay below √ε, a panel need not be orthogonalised for H to
    # be right (Simon, 1984). So several wait, and then share one pass over the basis.
    cdef Py_ssize_t waiting              # the last vectors of the basis
    cdef double overlap                  # a bound on theirs
    cdef double least_entry, most_entry  # on the diagonal of H, and among the locked values
    cdef double most_coupling

    # From `find_ritz_pairs`.
    cdef double[::1] ritz_values         # of T, ascending
    cdef double[::1] residuals           # ‖Tx − θx‖
    cdef Small coefficients, couplings   # x = V·coefficients, and Tx − θx = V₊·couplings

    cdef double eigenvalue(self, double ritz_value) noexcept nogil

    # Begin again from the vectors after `first`, which are in the basis or in so many free rows.
    cdef int start(self, Py_ssize_t first, Py_ssize_t free) except -1
    cdef int reserve(self, Py_ssize_t capacity) except -1
    cdef int step(self) except -1
    cdef bint may_wait(self, Stack new, Small diagonal) except -1
    cdef int orthogonalise_waiting(self) except -1
    cdef int find_ritz_pairs(self) except -1

    # A thick restart, which keeps these Ritz pairs.
    cdef int restart(self, const Py_ssize_t[::1] pairs) except -1

    # End the sequence, and leave these Ritz vectors in its place.
    cdef int finish(self, const Py_ssize_t[::1] pairs) except -1

    cdef Small purifier(self, const Py_ssize_t[::1] pairs)
    cdef int apply(self, Stack vectors, Stack mass_vectors, Stack out, bint is_final) except -1
    cdef int take_pending(self, Py_ssize_t count) except -1
