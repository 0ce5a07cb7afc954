"""Round times to mark on an axis."""

import math

from ecgstream.display.wording import clock_words

STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200)

Ticks = list[tuple[float, str]]  # times, and their words


def round_times(start_s: float, end_s: float, most: float) -> list[float]:
    step_s = next((s for s in STEPS_S if (end_s - start_s) / s <= most), end_s - start_s)
    first, last = math.ceil(max(0, start_s) / step_s), math.floor(end_s / step_s)
    return [round(number * step_s, 1) for number in range(first, last + 1)]


def tick_words(time_s: float) -> str:
    tenths = round(10 * time_s) % 10
    return clock_words(time_s + 0.05) + f".{tenths}" * bool(tenths)
