"""What this build of rcg and its surroundings offer."""

import platform
from importlib.util import find_spec

import numpy as np
import scipy

import rcg
from rcg._kernels import dispatch
from rcg._runtime import parallel

OPTIONAL = "pyamg", "pymetis", "autograd", "jax", "torch", "mpi4py", "petsc4py", "matplotlib"


def show_config() -> None:
    """Print what decides rcg's speed on this machine, as for a bug report.

    That is the versions, the instruction set of the kernels, whether they were built with OpenMP
    and how many threads they may use, each BLAS that is loaded, and the optional libraries that
    are installed. None of those libraries is imported.
    """
    found = {name: installed_version(name) for name in OPTIONAL}
    rows = [
        ("rcg", rcg.__version__),
        ("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        ("NumPy", np.__version__),
        ("SciPy", scipy.__version__),
        ("Instruction set", dispatch.instruction_set_in_use()),
        ("OpenMP", "yes" if parallel.has_openmp() else "no, so rcg's kernels use one thread"),
        ("Threads", str(parallel.default_threads())),
        *(("BLAS", library) for library in blas_libraries()),
        ("Found", ", ".join(f"{name} {version}" for name, version in found.items() if version)),
        ("Not found", ", ".join(name for name, version in found.items() if not version)),
    ]
    for label, text in rows:
        print(f"{label + ':':17}{text or 'none'}")


def blas_libraries() -> list[str]:
    """NumPy and SciPy may each have one. Importing rcg has loaded both."""
    from threadpoolctl import threadpool_info

    return [
        f"{pool['internal_api']} {pool['version'] or '(unknown version)'}, "
        f"threads: {pool['num_threads']}, {pool['filepath']}"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    ] or ["none that threadpoolctl knows, as with Apple's Accelerate"]


def installed_version(name: str) -> str | None:
    from importlib import metadata  # slow to import

    if find_spec(name) is None:
        return None
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:  # on the path, without an installer's record
        return "(unknown version)"
