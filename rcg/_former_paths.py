"""Keep opening pickles that name a private module which has since moved.

Release d413672 stored verdicts, and references to the public functions, under these paths.
"""

import sys
from collections.abc import Mapping
from types import ModuleType

from rcg._verdict import Verdict

FORMER_PATHS = {
    "rcg._checks": [],
    "rcg._checks.gradient": ["check_gradient"],
    "rcg._checks.manifold": ["check_manifold"],
    "rcg._checks.verdict": ["Verdict"],
    "rcg._minimize": ["minimize"],
    "rcg._scipy_method": ["scipy_method"],
}


def restore(public: Mapping[str, object]) -> None:
    things = {**public, "Verdict": Verdict}
    for path, names in FORMER_PATHS.items():
        module = sys.modules.setdefault(path, ModuleType(path))
        vars(module).update({name: things[name] for name in names})
