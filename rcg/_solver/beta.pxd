cdef enum Rule:  # in the order of RULE_NAMES
    DAI_YUAN
    FLETCHER_REEVES
    POLAK_RIBIERE
    HESTENES_STIEFEL
    LIU_STOREY
    CONJUGATE_DESCENT
    HAGER_ZHANG
    HYBRID_HS_DY
    HYBRID_PR_FR


# What the rules need to know of one step, in the notation of problem.pxd. Tη is the scaled
# transport of the direction.
cdef struct Products:
    double old_square     # ⟨g, z⟩
    double old_slope      # ⟨g, η⟩
    double old_grad_norm  # ‖g‖
    double square         # ⟨g₊, z₊⟩
    double slope          # ⟨g₊, Tη⟩
    double overlap        # ⟨z₊, Tg⟩
    double change_square  # ⟨g₊ − Tg, z₊ − Tz⟩
    double carried_norm   # ‖Tη‖


cdef double compute_beta(Rule rule, const Products* products) noexcept nogil
cdef bint lost_conjugacy(const Products* products, double limit) noexcept nogil
