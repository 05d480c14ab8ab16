"""Optimise a pose graph with GTSAM, in a process of its own, and print the seconds as JSON.

It imports neither rcg nor SciPy, so GTSAM may live in another environment. A prior on the first
pose removes the flat directions. Only the optimiser is timed, with its ordering.
"""

import json
import sys
import time

import gtsam
import numpy as np

REPEATS, REPEAT_SECONDS = 3, 0.5


def pose(R, t):
    if len(t) == 2:
        return gtsam.Pose2(*t, np.arctan2(R[1, 0], R[0, 0]))
    return gtsam.Pose3(gtsam.Rot3(R), t)


def frobenius_factor(i, j, measured, kappa, tau, d):
    """The benchmark's own cost: a weight for each entry of the pose's matrix, by columns."""
    weights = np.repeat([kappa] * d + [tau], d + 1)
    factor = getattr(gtsam, f"FrobeniusBetweenFactorPose{d}")
    return factor(i, j, measured, gtsam.noiseModel.Diagonal.Precisions(weights))


def usual_factor(i, j, measured, kappa, tau, d):
    """The same to second order in the errors, with fewer residuals."""
    weights = np.array([tau, tau, 2 * kappa] if d == 2 else [2 * kappa] * 3 + [tau] * 3)
    factor = getattr(gtsam, f"BetweenFactorPose{d}")
    return factor(i, j, measured, gtsam.noiseModel.Diagonal.Precisions(weights))


def main(path, answer_path, factors, method, solver, ordering):
    data = np.load(path)
    d, factor = data["t"].shape[1], {"Frobenius": frobenius_factor, "usual": usual_factor}[factors]
    graph, start = gtsam.NonlinearFactorGraph(), gtsam.Values()
    poses = list(map(pose, data["R"], data["t"]))
    for key, value in enumerate(poses):
        start.insert(key, value)
    measured = map(pose, data["rotations"], data["translations"])
    weights = data["rotation_weights"], data["translation_weights"]
    for edge in zip(data["tails"], data["heads"], measured, *weights, strict=True):
        graph.add(factor(*edge, d))
    firm = gtsam.noiseModel.Isotropic.Sigma(3 * d - 3, 1e-3)
    graph.add(getattr(gtsam, f"PriorFactorPose{d}")(0, poses[0], firm))

    settings = getattr(gtsam, f"{method}Params")()
    settings.setLinearSolverType(solver)
    settings.setOrderingType(ordering)
    settings.setAbsoluteErrorTol(0)
    if factors == "Frobenius":  # these converge slowly, and the default test would stop them early
        settings.setRelativeErrorTol(0)
        settings.setErrorTol(data["target"] / 2)
    seconds = []
    while len(seconds) < REPEATS and sum(seconds) < REPEAT_SECONDS:
        started = time.perf_counter()
        values = getattr(gtsam, f"{method}Optimizer")(graph, start, settings).optimize()
        seconds.append(time.perf_counter() - started)
    T = np.array([getattr(values, f"atPose{d}")(key).matrix() for key in range(len(poses))])
    np.savez(answer_path, R=T[:, :d, :d], t=T[:, :d, d])
    print(json.dumps(min(seconds)))


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
