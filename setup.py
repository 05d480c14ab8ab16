"""Compile every .pyx file under rcg/. The metadata is in pyproject.toml.

RCG_BUILD selects the kind of build: "release" (the default), "checked" (bounds checks) or
"sanitized" (AddressSanitizer and UBSan). RCG_OPENMP=0 builds without threads.
"""

import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
FLAGS = {
    "release": ["-O2", "-g0"],
    "checked": ["-O1", "-g0"],
    "sanitized": ["-O1", "-g1", "-fno-omit-frame-pointer", *SANITIZERS],
}
# Setuptools adds /O2. The sources hold Greek letters, and use C11's restrict and _Pragma.
MSVC_FLAGS = ["/std:c11", "/utf-8", "/fp:precise"]
KIND = os.environ.get("RCG_BUILD", "release")
if KIND not in FLAGS:
    raise SystemExit(f"RCG_BUILD must be one of {', '.join(FLAGS)}, not {KIND!r}")

THREADED_MODULE = "rcg._runtime.parallel"
# The manifolds' passes give the same bits with every instruction set; see arrays.h.
UNFUSED_MODULES = "rcg._kernels.arrays", "rcg._kernels.matrices"
# Cython's memoryview support is compiled once, into this module, and not into each of ours.
SHARED_MODULE = "rcg._cython_support"

OPENMP_PROBE = """
#include <omp.h>
int main(void) { return omp_get_num_procs() > _OPENMP; }
"""
NO_OPENMP = """
rcg: this compiler has no OpenMP, so rcg's own kernels will use one thread. For more, install libomp
(on macOS, `brew install libomp`) or name its folders in CPPFLAGS and LDFLAGS. Then delete build/
and build again.
"""

Flags = tuple[list[str], list[str]]  # to compile, and to link


def gcc_flags(module: str) -> Flags:
    """For GCC or clang."""
    compiling = [*FLAGS[KIND], "-fopenmp-simd", "-fno-math-errno"]
    if module in UNFUSED_MODULES:
        compiling.append("-ffp-contract=off")
    return compiling, [*SANITIZERS] if KIND == "sanitized" else []


def libomp_folders() -> Iterator[tuple[Path, Path]]:
    """Of its header and its library. Conda's come first, since its BLAS may load that copy."""
    conda = [sys.prefix, os.environ.get("CONDA_PREFIX")]
    homebrew = [os.environ.get("HOMEBREW_PREFIX"), "/opt/homebrew", "/usr/local"]
    for prefix in filter(None, conda):
        yield Path(prefix, "include"), Path(prefix, "lib")
    for prefix in filter(None, homebrew):
        yield Path(prefix, "opt/libomp/include"), Path(prefix, "opt/libomp/lib")
    yield Path("/opt/local/include/libomp"), Path("/opt/local/lib/libomp")  # MacPorts


def openmp_choices(msvc: bool) -> Iterator[Flags]:
    if msvc:
        yield ["/openmp"], []
        return
    yield ["-fopenmp"], ["-fopenmp"]
    # Apple's clang knows the directives, but refuses that flag and comes without the library.
    apple = ["-Xpreprocessor", "-fopenmp"]
    yield apple, ["-lomp"]  # where CPPFLAGS and LDFLAGS lead to it
    for headers, libraries in libomp_folders():
        if (headers / "omp.h").exists():
            yield [*apple, f"-I{headers}"], [f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lomp"]


class BuildExtensions(build_ext):
    """Add the flags that the compiler at hand understands."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        openmp = self.openmp_flags(msvc)
        for extension in self.extensions:
            compiling, linking = (MSVC_FLAGS.copy(), []) if msvc else gcc_flags(extension.name)
            if extension.name == THREADED_MODULE:
                compiling += openmp[0]
                linking += openmp[1]
            extension.extra_compile_args, extension.extra_link_args = compiling, linking
        super().build_extensions()

    def openmp_flags(self, msvc: bool) -> Flags:
        if os.environ.get("RCG_OPENMP") == "0":
            return [], []
        # Setuptools passes LDFLAGS when it links a module, but not a program.
        given = [] if msvc else shlex.split(os.environ.get("LDFLAGS", ""))
        for compiling, linking in openmp_choices(msvc):
            if self.has_openmp(compiling, given + linking):
                return compiling, linking
        print(NO_OPENMP, file=sys.stderr)
        return [], []

    def has_openmp(self, compiling: list[str], linking: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(OPENMP_PROBE)
            compiler = self.compiler
            try:
                objects = compiler.compile([str(source)], folder, extra_postargs=compiling)
                compiler.link_executable(objects, "probe", folder, extra_postargs=linking)
            except (CompileError, LinkError):
                return False
        return True


def extension_for(source: Path) -> Extension:
    return Extension(".".join(source.with_suffix("").parts), [str(source)], include_dirs=["."])


def require_narrow_blas() -> None:
    """Cython lets our 32-bit blas_int pass for a 64-bit one of SciPy's, and calls then crash."""
    scipy = find_spec("scipy")
    if scipy is None or scipy.origin is None:
        raise SystemExit("Building rcg needs SciPy.")
    declarations = Path(scipy.origin).with_name("linalg").joinpath("cython_blas.pxd").read_text()
    integer = re.search(r"^\s*ctypedef\s+(.+?)\s+blas_int\b", declarations, re.MULTILINE)
    if integer and re.search("64|long", integer[1]):
        raise SystemExit(
            "rcg cannot be built against this SciPy: its BLAS has 64-bit integers (ILP64). "
            "Use a SciPy with the default, 32-bit ones."
        )


require_narrow_blas()
generated = f"build/cython-{KIND}"
extensions = [extension_for(source) for source in sorted(Path("rcg").rglob("*.pyx"))]
extensions.append(Extension(SHARED_MODULE, ["rcg/_cython_support.c"]))

setup(
    cmdclass={"build_ext": BuildExtensions},
    options={"build": {"build_base": f"build/{KIND}"}},
    ext_modules=cythonize(
        extensions,
        build_dir=generated,
        shared_utility_qualified_name=SHARED_MODULE,
        compiler_directives={
            "language_level": 3,
            "boundscheck": KIND == "checked",
            "initializedcheck": KIND == "checked",
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
