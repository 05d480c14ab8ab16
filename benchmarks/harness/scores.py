"""How a row of an eigenvalue benchmark is scored, summed up and drawn."""

from typing import NamedTuple

from benchmarks.harness.timing import figure, geometric_mean

MODES = ("diagonal", "factor")
MODE_TITLES = (*(f"{mode}, ms" for mode in MODES), "auto ÷ better")
BEST_FAILURE = 0.5  # a failure is a loss even beside a peer that is slower than the time limit


class Score(NamedTuple):
    ratio: float  # the peer's cost ÷ rcg's
    solved: bool

    def __str__(self):
        return figure(self.ratio) if self.solved else f"lost ({figure(self.ratio)})"


def score(theirs, ours, solved, limit):
    """A row that rcg did not solve is charged the whole of its limit."""
    return Score(theirs / ours if solved else min(theirs / max(ours, limit), BEST_FAILURE), solved)


def summary(scores):
    ratios = {label: row.ratio for label, row in scores.items()}
    least = min(ratios, key=ratios.get)
    return (
        f"geometric mean {figure(geometric_mean(ratios.values()))}× over {len(ratios)} rows; "
        f"least {figure(ratios[least])}× ({least}); "
        f"{sum(ratio < 1 for ratio in ratios.values())} below 1×, "
        f"{sum(not row.solved for row in scores.values())} of them unsolved"
    )


def time_cell(seconds, verdict):
    return figure(1e3 * seconds) + ("" if verdict == "ok" else f" ({verdict})")


def modes_for(fills_in):
    return MODES[:1] if fills_in else MODES


def mode_limit(auto_seconds):
    """A mode that is slower than "auto" need not finish."""
    return max(2 * auto_seconds, 0.2)


def mode_cells(seconds, found):
    """Each mode's time, and the time of "auto" ÷ the better of them."""
    solved = [seconds[mode] for mode in MODES if found.get(mode) == "ok"]
    if found["rcg"] != "ok":
        ratio = "lost"
    else:
        ratio = figure(seconds["rcg"] / min(solved)) if solved else "< 1"
    return *(time_cell(seconds[m], found[m]) if m in found else "" for m in MODES), ratio


def draw_chart(scores, path, title, peer):
    import matplotlib.pyplot as plt

    labels = sorted(scores, key=scores.get)
    rows = [scores[label] for label in labels]
    _, axes = plt.subplots(figsize=(7, 1 + 0.22 * len(labels)), layout="constrained")
    colours = ["tab:blue" if row.ratio >= 1 else "tab:red" for row in rows]
    bars = axes.barh(labels, [row.ratio - 1 for row in rows], left=1, color=colours)
    texts = [f"{figure(row.ratio)}×" if row.solved else "unsolved" for row in rows]
    axes.bar_label(bars, texts, padding=2, fontsize=8)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlabel=f"time of {peer} ÷ time of rcg", title=title)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.use_sticky_edges = False
    axes.margins(x=0.15, y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    plt.savefig(path, dpi=110)
