"""Look for a lower value along a line, by values alone and at every scale."""

import math
from typing import NamedTuple

from rcg._arrays import Array
from rcg._minimize.objective import Objective

GROWTH = 3  # takes a Newton step to the minimiser of a quartic
GAIN = 1.1  # a longer step must be worth this much: a retraction may creep on for ever
MOST_GROWTHS = 30  # the loop's own searches follow a line that falls for longer


class WayDown(NamedTuple):
    direction: Array  # of length 1
    distance: float
    fall: float


def scan(
    objective: Objective,
    u: Array,
    error: float,
    gtol: float,
    first: float,
    shortest: float,
    longest: float,
) -> WayDown | None:
    """Find a fall of more than error + gtol·distance along `u`, starting at the distance `first`.

    Steps grow while f seems level, up to `longest`, and shrink where it rises, down to `shortest`.
    """

    def fall_at(distance: float) -> float:
        fall = objective.value - objective.value_along(distance, u) - gtol * distance
        return fall if math.isfinite(fall) else -math.inf

    level, risen, distance, growth = 0.0, math.inf, first, GROWTH**2.0
    while not (fall := fall_at(distance)) > error:
        is_level = fall + gtol * distance >= -error  # or falling, though too gently
        level, risen = (distance, risen) if is_level else (level, distance)
        low = max(level, shortest)
        if risen == math.inf and distance < longest:
            distance, growth = min(growth * distance, longest), GROWTH * growth
        elif GROWTH * low < risen < math.inf and objective.has_time():
            distance = max(math.sqrt(low) * math.sqrt(risen), risen / growth)
            growth *= GROWTH if level == 0 else 1
        else:
            return None
    for _ in range(MOST_GROWTHS):
        if GROWTH * distance >= risen or (further := fall_at(GROWTH * distance)) <= GAIN * fall:
            break
        distance, fall = GROWTH * distance, further
    return WayDown(u, distance, fall)
