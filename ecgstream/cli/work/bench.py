"""The work of ``ecgstream bench``."""

import json
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ecgstream.cli.work.given import chosen_methods
from ecgstream.cli.work.monitor import window_obstacle
from ecgstream.detectors import METHODS
from ecgstream.display.console import check_output_is_open, print_table, progress
from ecgstream.display.notes import say
from ecgstream.dsp import Array
from ecgstream.dsp.frontend import check_rate
from ecgstream.errors import import_extra
from ecgstream.evaluation.latency import (
    PARTS,
    RANKS,
    TRIGGER,
    Latency,
    measure,
    percentiles,
    rehearsal,
)
from ecgstream.evaluation.loopback import measure_loopback
from ecgstream.evaluation.lsl_loop import measure_lsl
from ecgstream.evaluation.tradeoff import measure_tradeoff
from ecgstream.writers.output import check_free

LIVE_BLOCK_MS = 10.0


def run(
    methods: tuple[str, ...],
    blocks_ms: tuple[float, ...],
    fs: float,
    duration: float,
    window: bool,
    loopback: bool,
    lsl: bool,
    device: str,
    output_device: str,
    plot: Path | None,
    form: str,
    force: bool,
) -> None:
    check_output_is_open()
    check_rate(fs)
    if plot:
        import_extra("matplotlib", "report", "--plot")
        check_free(plot, force)
    chosen = chosen_methods(methods, list(METHODS))
    ecg, ends = rehearsal(duration, fs), dict[str, dict[str, Any]]()
    if loopback:
        say(f"playing {duration:g} s of ECG through the sound card")
        delays = measure_loopback(device, output_device, chosen[0], duration, say)
        ends["loopback"] = _end(chosen[0], delays.beats_ms)
        ends["loopback_trigger"] = _end(TRIGGER, delays.triggers_ms)
    if lsl:
        say(f"pushing {duration:g} s of ECG through LSL")
        ends["lsl"] = _end(TRIGGER, measure_lsl(duration, say))
    with progress() as bar:
        cases = list(product([*chosen, TRIGGER], blocks_ms))
        results = [measure(ecg, *case) for case in bar.track(cases, description="timing")]
    if window and (obstacle := window_obstacle(may_hide=True)):
        say(f"the window is left out: {obstacle}")
    elif window:
        from ecgstream_gui.timing import time_window

        say(f"timing the window for {duration:g} s")
        timing = time_window(ecg, chosen[0], LIVE_BLOCK_MS)
        ends["window"] = {
            **_end(chosen[0], timing.painted_ms),
            "frames_per_s": round(timing.frames_per_s, 1),
            "cpu_percent": round(100 * timing.cpu_share, 1),
            "platform": timing.platform,
        }

    rows = [_summary(result) for result in results]
    if form == "json":
        of_beats, of_trigger = rows[: -len(blocks_ms)], rows[-len(blocks_ms) :]
        print(json.dumps({"fs": fs, "pipeline": of_beats, TRIGGER: of_trigger, **ends}, indent=1))
    else:
        _print(rows, ends, fs)
    if plot:
        from ecgstream.report.latency_plot import save_latency_plot

        save_latency_plot(results, ends, measure_tradeoff(), plot)


def _end(method: str, delays_ms: Array) -> dict[str, Any]:
    return {"method": method, "beats": len(delays_ms), **percentiles(delays_ms)}


def _summary(result: Latency) -> dict[str, Any]:
    parts_ms = result.parts_ms | {"total": result.total_ms}
    mean_us = float(np.mean(result.block_us))
    return {
        "method": result.method,
        "block_ms": result.block_ms,
        "beats": len(result.total_ms),
        "ms": {name: percentiles(values) for name, values in parts_ms.items()},
        "block_us": {"mean": round(mean_us, 1), **percentiles(result.block_us)},
        "sosfilt_calls": round(mean_us / result.sosfilt_us, 2),
    }


def _ranks(figures: dict[str, Any], decimals: int = 0) -> str:
    values = [figures[f"p{rank}"] for rank in RANKS]
    return " / ".join("-" if value is None else f"{value:.{decimals}f}" for value in values)


def _print(rows: list[dict[str, Any]], ends: dict[str, dict[str, Any]], fs: float) -> None:
    cells = [
        [
            row["method"],
            f"{row['block_ms']:g}",
            row["ms"]["filter"]["p50"] and round(row["ms"]["filter"]["p50"]),
            *(_ranks(row["ms"][part], int(part == "compute")) for part in (*PARTS[1:], "total")),
            f"{row['block_us']['mean']:.0f}",
            f"{row['sosfilt_calls']:.1f}",
        ]
        for row in rows
    ]
    title = f"R wave to report at {fs:g} Hz, in ms: median / 95th / 99th percentile"
    heads = ["method", "block", *PARTS, "total", "µs per\nblock", "as sosfilt\ncalls"]
    print_table(title, heads, cells)
    if end := ends.get("window"):
        print(
            f"\nR wave to painted mark ({end['method']}, {end['platform']}): {_ranks(end)} ms, "
            f"at {end['frames_per_s']} frames a second and {end['cpu_percent']}% of one core"
        )
    if "loopback" in ends:
        print("\nOutput to report through the sound card:")
        for end in (ends["loopback_trigger"], ends["loopback"]):
            print(f"  {end['method']}: {_ranks(end)} ms")
    if end := ends.get("lsl"):
        print(f"\nR wave pushed into LSL to its trigger marker received: {_ranks(end, 1)} ms")
