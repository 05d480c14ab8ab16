"""Write reference.md from the code. Run with: python docs/write_reference.py"""

import enum
import inspect
import re
from pathlib import Path

import rcg

MODULES = rcg, rcg.linalg, rcg.differentiable, rcg.manifolds
OPENING = """\
# Reference

<!-- Written by docs/write_reference.py. -->

Every public name. `help(name)` shows the full docstring, and [Sphinx renders them](api.rst).
`**options` are [the shared options](options.md).
"""


def signature(thing):
    """The parameters without their annotations, or nothing where users make no call."""
    if not callable(thing):
        return ""
    if inspect.isclass(thing) and issubclass(thing, Exception | enum.Enum):
        return ""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    ]
    return re.sub(r"<class '(\w+)'>", r"\1", str(inspect.Signature(parameters)))


def summary(thing):
    if not thing.__module__.startswith("rcg"):
        return "SciPy's own class."
    line = inspect.getdoc(thing).splitlines()[0]
    return re.sub(r":\w+:`", "`", line).replace("``", "`")


def entry(name, thing):
    lines = [f"- `{name}{signature(thing)}`", summary(thing)]
    if thing in (rcg.EigenSolver, rcg.manifolds.Manifold):
        members = [member for member in vars(thing) if not member.startswith("_")]
        calls = [f"`{member}{signature(getattr(thing, member))}`" for member in members]
        lines.append(f"Members: {', '.join(calls)}.")
    return "\\\n  ".join(lines)


def page():
    lines = [OPENING]
    for module in MODULES:
        lines.append(f"## {module.__name__}\n")
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            if not inspect.ismodule(thing := getattr(module, name)):
                lines.append(entry(name, thing))
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
