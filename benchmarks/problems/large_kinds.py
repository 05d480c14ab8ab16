"""The kinds of problem in the large campaign, in words, and which words make a well-posed call."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

WHICH = ("LM", "SM", "LA", "SA", "BE")
MODES = ("normal", "buckling", "cayley")


def eigsh_targets(which: Iterable[str] = WHICH, modes: Iterable[str] = MODES) -> set[str]:
    return {f"eigsh {pair[0]} {pair[1]}" for pair in product(which, modes)}


EIGENPAIRS = {"smallest", "largest", "near"}
UNSHIFTED_EIGSH = {f"eigsh {which}" for which in WHICH}
LOBPCG = {"lobpcg smallest", "lobpcg largest"}
SVDS = {"svds LM", "svds SM"}
BUCKLING = eigsh_targets(modes=["buckling"])
SHIFTED = {"near"} | eigsh_targets()
UNSHIFTED = {"smallest", "largest"} | UNSHIFTED_EIGSH | LOBPCG | SVDS
NEAREST = {"near", "eigsh LM normal"}
# These would pick an infinite eigenvalue, or that of a penalty, if there were one.
REACH_INFINITY = {"largest", "eigsh LM", "eigsh LA", "eigsh BE"} | eigsh_targets(["SM"])

# Each word with its weight among those of its field that fit the words drawn before.
WORDS: dict[str, dict[str, float]] = {
    "target": {"smallest": 22, "largest": 9, "near": 17, "eigsh LM normal": 6}
    | dict.fromkeys(sorted(eigsh_targets() - NEAREST), 1.6)
    | dict.fromkeys(sorted(UNSHIFTED_EIGSH), 3)
    | dict.fromkeys(sorted(LOBPCG | SVDS), 2),
    "rows": {"plain rows": 13, "penalty rows": 3, "saddle point": 2, "empty rows": 1.3},
    "structure": {
        "rotations": 9,
        "chain": 1,
        "grid": 2,
        "torus": 1.5,
        "elements": 1.5,
        "hopping lattice": 1.5,  # zero diagonal
        "bipartite": 1.5,  # zero diagonal, and a flat band at 0
        "two bars": 1.5,  # one pushed and one pulled, with their stiffness as the mass
    },
    "spectrum": {
        "closed form": 1,
        "simple": 2,
        "repeated": 3,
        "clustered": 3,
        "four values": 1,
        "null space": 1,
        "outliers": 1,
        "graded values": 1.5,
    },
    "offset": {"no offset": 3, "made indefinite": 1},
    "mass": {
        "no mass": 8,
        "lumped mass": 2,
        "consistent mass": 2,
        "graded mass": 1.5,
        "semidefinite lumped mass": 1.5,
        "semidefinite consistent mass": 1,
        "stiff mass": 1,
    },
    "form": {
        "sparse": 12,
        "dense": 0.7,
        "reflected dense": 1.3,
        "operator": 3.5,
        "operator with inverse": 2.5,  # of A − σB
        "operator without inverse": 0.4,  # each step is then a run of MINRES, so these are few
    },
    "dtype": {"float64": 13, "complex128": 4, "float32": 3},
    "shift": {"no shift": 1, "shift in a gap": 5, "shift on an eigenvalue": 2, "shift below": 1},
    "check": {"no certificate": 3, "certify": 1},
    "start": {"cold start": 5, "wrong start": 1, "trusted wrong start": 2},
    "preconditioner": {"auto": 1, "multigrid": 1},  # by itself it comes only at 1e5 rows
    "call": {"once": 2, "interval": 1.5, "sequence": 1},
}

SEMIDEFINITE = {"semidefinite lumped mass", "semidefinite consistent mass"}
OPERATORS = {"operator", "operator with inverse", "operator without inverse"}
DRAWN_VALUES = {"rotations", "bipartite"}
ZERO_DIAGONAL = {"hopping lattice", "bipartite"}
SPECIAL_ROWS = {"penalty rows", "saddle point", "empty rows"}
# Only a solver that sees the entries, in their own rows, can resolve these.
WIDE_RANGE = {"penalty rows", "graded values", "graded mass"}


def all_but(field: str, *words: str) -> set[str]:
    return set(WORDS[field]) - set(words)


CONFLICTS: list[tuple[set[str], set[str]]] = [
    # What the constructions can give.
    (DRAWN_VALUES, {"closed form"}),
    (all_but("structure", *DRAWN_VALUES), all_but("spectrum", "closed form")),
    ({"bipartite"}, {"graded values", "null space"}),
    ({"elements"}, all_but("mass", "consistent mass", "semidefinite consistent mass")),
    ({"two bars"}, all_but("mass", "stiff mass") | {"penalty rows"}),
    ({"stiff mass"}, all_but("structure", "two bars")),
    (ZERO_DIAGONAL, SEMIDEFINITE | {"consistent mass", "reflected dense"}),
    ({"made indefinite"}, ZERO_DIAGONAL | {"two bars", "graded values", "null space"}),
    ({"penalty rows"}, {"graded values", "outliers"}),
    ({"no mass"}, {"saddle point", "empty rows"}),
    ({"reflected dense"}, SPECIAL_ROWS | SEMIDEFINITE | WIDE_RANGE),
    (SVDS, all_but("structure", "bipartite") | all_but("mass", "no mass") | SPECIAL_ROWS),
    # What has an answer.
    (REACH_INFINITY, SEMIDEFINITE | {"penalty rows"}),
    ({"saddle point"}, UNSHIFTED | REACH_INFINITY | BUCKLING),
    (BUCKLING, ZERO_DIAGONAL | {"torus", "null space"}),
    (OPERATORS, WIDE_RANGE | {"empty rows", "certify"}),
    ({"float32"}, WIDE_RANGE | {"chain", "two bars", "outliers", "operator with inverse"}),
    # What the functions take.
    ({"complex128"}, eigsh_targets(modes=MODES[1:]) | {"eigsh BE", "eigsh BE normal"}),
    (LOBPCG, SPECIAL_ROWS | SEMIDEFINITE | WIDE_RANGE | {"two bars", "float32"}),
    (SHIFTED, {"no shift"}),
    (SHIFTED | {"eigsh SM"}, {"operator"}),
    (UNSHIFTED - {"eigsh SM"}, {"operator without inverse"}),
    (UNSHIFTED, all_but("shift", "no shift") | {"operator with inverse"}),
    ({"shift on an eigenvalue"}, (SHIFTED - NEAREST) | {"operator with inverse"}),
    ({"shift below"}, SHIFTED - NEAREST - {"eigsh LA normal"}),
    ({"certify"}, all_but("target", *EIGENPAIRS)),
    ({"multigrid"}, all_but("target", "smallest", "largest") | all_but("form", "sparse")),
    ({"interval"}, all_but("target", "near") | OPERATORS | all_but("start", "cold start")),
    ({"sequence"}, all_but("target", *EIGENPAIRS) | all_but("start", "cold start")),
    ({"interval"}, {"four values"}),  # any interval would hold hundreds of pairs, or none
    ({"sequence"}, {"operator with inverse"}),
    ({"wrong start"}, SVDS),
    ({"trusted wrong start"}, {"no certificate"}),  # only the count can then mend the answer
]
UNSAID = {"plain rows", "closed form", "no offset", "no shift", "no certificate", "cold start"}
UNSAID |= {"auto", "once"}
LEAST_ROWS, MOST_ROWS, MOST_PAIRS = 1000, 20_000, 150
SMALLER = {  # the most rows and pairs for words that make a case slow
    "dense": (1100, 24),
    "reflected dense": (1100, 24),
    "operator": (6000, 60),
    "operator without inverse": (1000, 3),
    "chain": (8000, MOST_PAIRS),
    "two bars": (4000, 40),
}


class Kind(NamedTuple):
    target: str
    rows: str
    structure: str
    spectrum: str
    offset: str
    mass: str
    form: str
    dtype: str
    shift: str
    check: str
    start: str
    preconditioner: str
    call: str

    def __str__(self) -> str:
        return ", ".join(word for word in self if word not in UNSAID)


def fits(word: str, others: set[str]) -> bool:
    return not any(
        (word in left and others & right) or (word in right and others & left)
        for left, right in CONFLICTS
    )


def draw_kind(seed: int, *required: str) -> Kind:
    """The kind of case number `seed`, or one with the required words."""
    if unknown := set(required).difference(*WORDS.values()):
        raise ValueError(f"No kind has the words {sorted(unknown)}.")
    rng = np.random.default_rng([seed, 0])
    for _ in range(100):  # the words drawn first may leave a later field with none
        words: list[str] = []
        for weights in WORDS.values():
            offered = [word for word in weights if word in required] or list(weights)
            allowed = [word for word in offered if fits(word, {*words, *required})]
            if not allowed:
                break
            shares = np.array([weights[word] for word in allowed])
            words.append(allowed[rng.choice(len(allowed), p=shares / shares.sum())])
        else:
            return Kind(*words)
    raise ValueError(f"No well-posed kind has all of {required}.")


def draw_size(rng: np.random.Generator, kind: Kind) -> tuple[int, int]:
    """About how many rows and pairs. Both are mostly small, and seldom large together."""
    rows, pairs = np.min([SMALLER.get(word, (MOST_ROWS, MOST_PAIRS)) for word in kind], axis=0)
    k = 1 if rng.random() < 0.12 else round(2 * (pairs / 2) ** rng.beta(1, 1.6))
    return round(LEAST_ROWS * (rows / LEAST_ROWS) ** rng.beta(1, 1.2 + k / 40)), k
