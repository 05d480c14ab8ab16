"""Run the examples and save their figures: python docs/draw_gallery.py"""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent

plt.switch_backend("agg")
plt.show = lambda: None
for script in sorted((DOCS.parent / "examples").glob("*.py")):
    if "plt.show()" in script.read_text():
        runpy.run_path(str(script))
        plt.savefig(DOCS / "pictures" / f"{script.stem}.png", dpi=90)
        plt.close()
