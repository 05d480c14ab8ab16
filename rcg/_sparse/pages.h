/* Zeroed memory for fronts. Large pieces come straight from the system, in huge pages where it has
 * them: small ones would cost as much in faults as the arithmetic, and the heap would keep them. */
#ifndef RCG_PAGES_H
#define RCG_PAGES_H

#include <stdlib.h>

#include "rcg/_kernels/compiler.h"

#if defined(__linux__) && !defined(RCG_PLAIN_C)
#include <sys/mman.h>
enum { RCG_HUGE_PAGE = 1 << 21 };

static inline size_t rcg_whole_pages(size_t bytes) { return (bytes + RCG_HUGE_PAGE - 1) & -(size_t)RCG_HUGE_PAGE; }

static inline void *rcg_allocate(size_t bytes) {
    if (bytes < RCG_HUGE_PAGE) return calloc(bytes + 1, 1);
    const size_t length = rcg_whole_pages(bytes);
    char *mapped = mmap(NULL, length + RCG_HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) return NULL;
    const size_t lead = -(size_t)mapped & (RCG_HUGE_PAGE - 1);
    if (lead) munmap(mapped, lead);
    munmap(mapped + lead + length, RCG_HUGE_PAGE - lead);
    madvise(mapped + lead, length, MADV_HUGEPAGE);
    return mapped + lead;
}

static inline void rcg_release(void *memory, size_t bytes) {
    if (bytes < RCG_HUGE_PAGE) free(memory);
    else if (memory) munmap(memory, rcg_whole_pages(bytes));
}
#else
static inline void *rcg_allocate(size_t bytes) { return calloc(bytes + 1, 1); }
static inline void rcg_release(void *memory, size_t bytes) { (void)bytes, free(memory); }
#endif

#endif
