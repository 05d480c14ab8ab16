"""Only compiler.h and pages.h go beyond standard C."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "rcg"
EXTENSION = re.compile(
    r"__attribute|__builtin|__declspec|__restrict|__asm|__typeof|__[A-Z][A-Z_]+__\b(?<!__VA_ARGS__)"
    r"|__(x86_64|aarch64|clang)__|_Pragma|#\s*pragma|clock_gettime|\bposix\.|<(unistd|pthread|sys/)"
)


def test_no_other_source_names_an_extension():
    sources = [path for kind in ("h", "pxd", "pyx") for path in PACKAGE.rglob(f"*.{kind}")]
    users = [path.name for path in sources if EXTENSION.search(path.read_text(encoding="utf-8"))]
    assert sorted(users) == ["compiler.h", "pages.h"]


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs GCC")
def test_the_fallback_is_c99():
    """Its packs are structs, so this also finds an operator that is applied to one."""
    headers = [
        str(path)
        for path in PACKAGE.rglob("*.h")
        if "#ifndef RCG_" in path.read_text(encoding="utf-8")  # templates have no guard
    ]
    flags = ["-std=c99", "-pedantic-errors", "-Werror=vla", "-DRCG_PLAIN_C", "-fsyntax-only"]
    subprocess.run(["gcc", *flags, f"-I{ROOT}", "-xc", *headers], check=True)
