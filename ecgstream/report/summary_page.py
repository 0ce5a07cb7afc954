"""The strip on ECG paper, and the figures of the whole recording."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from ecgstream.live.wording import ALARMS, clock_words
from ecgstream.report import drawing
from ecgstream.report.study import Study
from ecgstream.rhythm.statistics import rr_statistics, trusted_beats

PAPER_RED = "#f0aaa5"
GRIDS = ((5, 0.3, "#fce6e4"), (1, 0.6, PAPER_RED))  # lines per large square, width, colour
STRIP_SHAPE = 0.32  # height over width
LARGE_SQUARE_S = 0.2
FINE_GRID_UP_TO_S = 15
GRID_UP_TO_S = 60


def summary_page(study: Study) -> Figure:
    figure, axes = drawing.new_page(
        study,
        "Summary",
        [["strip"] * 3, ["record", "rr", "rhythm"]],
        height_ratios=[1, 1],
        width_ratios=[1, 1, 1.25],
    )
    _strip(axes["strip"], study)
    beats = trusted_beats(study.analysis)
    labels, intervals = Counter(beat.label for beat in beats), [b.rr for b in beats if b.rr]
    _list(axes["record"], "Whole recording", {
        "Length": _length(study.duration_s),
        "Sampling rate": f"{study.signal.fs:g} Hz",
        "Method": study.method,
        "Mean rate": _figure(60 / np.mean(intervals) if intervals else None, "bpm"),
        "Beats": f"{len(beats)}",
        "   normal": f"{labels['N']}",
        "   ventricular": f"{labels['V']}",
        "   can't tell": f"{labels['Q']}",
    })  # fmt: skip
    statistics = rr_statistics(study.analysis)
    _list(axes["rr"], "Normal-to-normal R-R intervals", {
        "Count": f"{statistics.intervals}",
        "Mean": _figure(statistics.mean_ms, "ms"),
        "SDNN": _figure(statistics.sdnn_ms, "ms"),
        "RMSSD": _figure(statistics.rmssd_ms, "ms"),
        "pNN50": _figure(statistics.pnn50_percent, "%"),
    })  # fmt: skip
    _list(axes["rhythm"], "Rhythm findings", _findings(study))
    return figure


def _strip(axes: Axes, study: Study) -> None:
    drawing.plot_trace(axes, study.wave)
    drawing.mark_beats(axes, study.wave, study.beats)
    span = study.start_s, study.end_s
    drawing.time_axes(axes, span, "Baseline and hum removed", f"ECG ({study.unit})")
    axes.margins(y=0.2)
    for episode in study.analysis.episodes:
        first, last = max(episode.start, span[0]), min(episode.end or span[1], span[1])
        if first < last:
            height = 0.02 + 0.045 * (list(ALARMS).index(episode.kind) % 3)
            where: Any = {"transform": axes.get_xaxis_transform(), "color": drawing.BLUE}
            axes.plot([first, last], [height, height], lw=2, solid_capstyle="butt", **where)
            axes.text(first, height + 0.008, f" {ALARMS[episode.kind].title}", size=8, **where)
    drawing.legend(axes)
    axes.spines[:].set(visible=True, color=PAPER_RED)
    length_s = span[1] - span[0]
    if length_s > GRID_UP_TO_S:
        return
    # Squares on the page: 0.2 s wide, and as high as that comes to.
    low, high = axes.get_ylim()
    axes.set_box_aspect(STRIP_SHAPE)
    square = (high - low) / STRIP_SHAPE * LARGE_SQUARE_S / length_s
    for parts, width, colour in GRIDS[length_s > FINE_GRID_UP_TO_S :]:
        style: Any = {"color": colour, "lw": width, "zorder": 0}
        axes.vlines(MultipleLocator(LARGE_SQUARE_S / parts).tick_values(*span), low, high, **style)
        axes.hlines(np.arange(low, high, square / parts), *span, **style)
    axes.set(
        ylim=(low, high), xlabel=f"time (s); a large square is 0.2 s by {square:.2g} {study.unit}"
    )


def _findings(study: Study) -> dict[str, str]:
    findings = {}
    for kind, alarm in ALARMS.items():
        if episodes := [e for e in study.analysis.episodes if e.kind == kind]:
            total_s = sum((e.end or study.duration_s) - e.start for e in episodes)
            times = f"{len(episodes)} times, " * (len(episodes) > 1)
            findings[alarm.title] = (
                f"{times}{_length(total_s)}, from {clock_words(episodes[0].start)}"
            )
    if ventricular := [beat for beat in study.analysis.beats if beat.label == "V"]:
        findings["Ventricular beats"] = f"{len(ventricular)}, first at {ventricular[0].time:.2f} s"
    return findings or {"None" if study.analysis.beats else "No beats were found": ""}


def _length(seconds: float) -> str:
    return clock_words(seconds) if seconds >= 60 else f"{seconds:.1f} s"


def _figure(value: float | None, unit: str) -> str:
    return "too few beats" if value is None else f"{value:.1f} {unit}"


def _list(axes: Axes, title: str, rows: dict[str, str]) -> None:
    axes.set_axis_off()
    axes.set_title(title, pad=4)
    for number, (name, value) in enumerate(rows.items()):
        height = 0.92 - 0.095 * number
        axes.text(0, height, name, size=10, color="dimgrey", in_layout=False)
        axes.text(0.9, height, value, size=10, ha="right", in_layout=False)
