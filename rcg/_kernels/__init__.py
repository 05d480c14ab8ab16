"""BLAS, LAPACK and generic vector passes, each compiled for several instruction sets.

Kernels write vector arithmetic with the macros of compiler.h. As plain C99 they lack the sliced
sparse layout, and single precision for dense matrices. precisions.h compiles a template for both
double and single precision.

Rules for all compiled code:

- Accept with ``if value <= bound``. NaN passes the opposite test. Never use -ffast-math.
- Allocate before the loop. Inside it, take the GIL only to call the user or poll for signals.
- Copy what goes to a user's function and what comes back. It may keep or reuse either.
- Never hand a user's function a NaN that rcg made. The adapters that call Python check for it.
- Check sizes in the layer that reads the user's input. Kernels trust their arguments.
- Python steers a compiled object through its methods; its fields are read-only.
"""
