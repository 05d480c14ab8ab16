"""Record what a release promises. Run it once, with that release installed:

    python tests/release/record.py tests/release/<commit>

Never record a release again: its folder is the evidence.
"""

import json
import pickle
import sys
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from release_support import describe, interface, manifolds, results

import rcg


def main(folder):
    print(f"Recording rcg {rcg.__version__} from {Path(rcg.__file__).parent}")
    folder.mkdir()
    functions = [getattr(rcg, name) for name in rcg.__all__ if name not in ("linalg", "manifolds")]
    functions += [getattr(rcg.linalg, name) for name in rcg.linalg.__all__]
    functions += [getattr(rcg.manifolds, name) for name in rcg.manifolds.__all__]
    try:
        rcg.eigenpairs([[1]], gtoll=1)
    except TypeError as error:
        others = [error, rcg.ConvergenceWarning("text"), partial(rcg.minimize, gtol=1e-3)]
    stored = {
        **results(),
        **manifolds(),
        "references": [*functions, *rcg.Status, *others],
    }
    for name, thing in stored.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=4))
    contents = {name: describe(thing) for name, thing in stored.items()}
    for name, table in (("interface", interface()), ("contents", contents)):
        rows = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
