"""Fail unless a wheel holds every module, its stubs and py.typed, and no C or Cython source."""

import sys
from pathlib import Path
from zipfile import ZipFile

wheel = Path(sys.argv[1])
with ZipFile(wheel) as archive:
    names = set(archive.namelist())
compiled = {name.split(".")[0] for name in names if name.endswith(".so")}

wanted = {"rcg/py.typed", *map(str, Path("rcg").rglob("*.py"))}
modules = {str(path.with_suffix("")) for path in Path("rcg").rglob("*.pyx")}
faults = {
    "lacks": (wanted | {f"{module}.pyi" for module in modules}) - names,
    "has not compiled": modules - compiled,
    "holds source": {name for name in names if name.endswith((".c", ".h", ".pyx", ".pxd"))},
    "holds strangers": {name for name in names if not name.startswith("rcg")},
}
for fault, files in faults.items():
    if files:
        sys.exit(f"{wheel.name} {fault}: {', '.join(sorted(files))}")
print(f"{wheel.name}: {len(modules)} compiled modules, {wheel.stat().st_size / 1e6:.1f} MB")
