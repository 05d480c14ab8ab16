"""Draw the pictures of the examples and tutorials: python docs/draw_gallery.py [NAME ...]

A name, such as membrane or tutorial_modes, draws only that one's pictures.
"""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent


def chosen(paths):
    return [path for path in sorted(paths) if path.stem in sys.argv[1:] or not sys.argv[1:]]


def save(name):
    plt.savefig(DOCS / "pictures" / f"{name}.png", dpi=90)
    plt.close()


plt.switch_backend("agg")
plt.show = lambda: None
for script in chosen((DOCS.parent / "examples").glob("*.py")):
    if "plt.show()" in script.read_text():
        runpy.run_path(str(script))
        save(script.stem)
for page in chosen(DOCS.glob("tutorial_*.md")):
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)
    exec(compile("\n".join(blocks), page.name, "exec"), {"__name__": "__main__"})
    for number in plt.get_fignums():
        plt.figure(number)
        save(f"{page.stem}_{number}")
