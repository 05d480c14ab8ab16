cdef extern from *:
    """
    #include <time.h>
    static inline double rcg_now(void) {
        struct timespec moment;
    #ifdef CLOCK_MONOTONIC
        clock_gettime(CLOCK_MONOTONIC, &moment);
    #else
        timespec_get(&moment, TIME_UTC);
    #endif
        return (double)moment.tv_sec + 1e-9 * (double)moment.tv_nsec;
    }
    """
    # Seconds from an arbitrary origin, without the GIL.
    double now "rcg_now"() noexcept nogil
