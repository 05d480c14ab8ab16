"""The rules for β in η₊ = −z₊ + β·Tη, and Powell's test for when to drop it."""

from libc.math cimport fabs, fmax, fmin, isfinite

RULE_NAMES = (
    "dai-yuan",
    "fletcher-reeves",
    "polak-ribiere",
    "hestenes-stiefel",
    "liu-storey",
    "conjugate-descent",
    "hager-zhang",
    "hybrid-hs-dy",
    "hybrid-pr-fr",
)


cdef double compute_beta(Rule rule, const Products* p) noexcept nogil:
    cdef double slope_gain = p.slope - p.old_slope  # D = ⟨g₊, Tη⟩ − ⟨g, η⟩
    cdef double novelty = p.square - p.overlap      # N = ⟨z₊, g₊ − Tg⟩
    cdef double beta

    if rule == DAI_YUAN:
        beta = p.square / slope_gain
    elif rule == FLETCHER_REEVES:
        beta = p.square / p.old_square
    elif rule == POLAK_RIBIERE:
        beta = fmax(0, novelty / p.old_square)
    elif rule == HESTENES_STIEFEL:
        beta = fmax(0, novelty / slope_gain)
    elif rule == LIU_STOREY:
        beta = fmax(0, novelty / -p.old_slope)
    elif rule == CONJUGATE_DESCENT:
        beta = p.square / -p.old_slope
    elif rule == HAGER_ZHANG:
        beta = fmax(
            (novelty - 2 * p.change_square * (p.slope / slope_gain)) / slope_gain,
            -1 / (p.carried_norm * fmin(0.01, p.old_grad_norm)),
        )
    elif rule == HYBRID_HS_DY:
        beta = fmax(0, fmin(novelty / slope_gain, p.square / slope_gain))
    else:
        beta = fmax(0, fmin(novelty / p.old_square, p.square / p.old_square))
    return beta if isfinite(beta) else 0


cdef bint lost_conjugacy(const Products* p, double limit) noexcept nogil:
    # Powell (1977): on a quadratic, successive gradients would be orthogonal.
    return not fabs(p.overlap) <= limit * p.square
