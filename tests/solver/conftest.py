import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rcg

BUILD = """
import sys
from Cython.Build import cythonize
from setuptools import Extension, setup

extension = Extension("standalone", ["standalone.pyx"], extra_compile_args=["-O0"])
modules = cythonize(extension, include_path=sys.argv[1:], language_level=3, quiet=True)
setup(ext_modules=modules, script_args=["--quiet", "build_ext", "--inplace"])
"""


@pytest.fixture(scope="session")
def standalone(tmp_path_factory):
    """Compile standalone.pyx, which is no part of the package, against rcg's interfaces."""
    pytest.importorskip("Cython")
    package = Path(rcg.__file__).parent
    if not (package / "_solver" / "line.pxd").exists():
        pytest.skip("needs rcg's source")
    folder = tmp_path_factory.mktemp("standalone")
    shutil.copy(Path(__file__).with_name("standalone.pyx"), folder)
    subprocess.run([sys.executable, "-c", BUILD, package.parent], cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("standalone")
