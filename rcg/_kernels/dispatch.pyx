"""Choose, for every kernel at once, the best vector instructions that the processor has."""

cdef extern from "rcg/_kernels/kernel.h" nogil:
    int rcg_best_instruction_set()
    const char* VECTOR_NAME "RCG_VECTOR_NAME"

INSTRUCTION_SETS = ("portable", VECTOR_NAME.decode(), "avx512")[:rcg_best_instruction_set() + 1]

instruction_set = rcg_best_instruction_set()


def instruction_set_in_use():
    return INSTRUCTION_SETS[instruction_set]


def use_instruction_set(name):
    """Select one of INSTRUCTION_SETS, as on a lesser processor. Return the one that it replaces."""
    global instruction_set
    previous, instruction_set = instruction_set, INSTRUCTION_SETS.index(name)
    return INSTRUCTION_SETS[previous]
