"""The plot of ``ecgstream bench``."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ecgstream.evaluation.latency import PARTS, Latency
from ecgstream.files.output import replacing
from ecgstream.report.drawing import BLUE, GREEN, GREY, INK, ORANGE, RED, STYLE

END_TITLES = {"window": "to the painted mark", "loopback": "through the sound card"}


def save_latency_plot(results: list[Latency], ends: dict[str, dict[str, Any]], path: Path) -> None:
    results = [result for result in results if len(result.total_ms)]
    ends = {name: end for name, end in ends.items() if end["beats"]}
    names = [f"{result.method}, {result.block_ms:g} ms blocks" for result in results]
    with matplotlib.rc_context(STYLE):
        figure = Figure((9, 1.5 + 0.24 * (len(results) + len(ends))), layout="constrained")
        axes = figure.subplots()
        left = np.zeros(len(results))
        for part, colour in zip(PARTS, (BLUE, GREEN, ORANGE, RED), strict=True):
            means = np.array([result.parts_ms[part].mean() for result in results])
            axes.barh(names, means, left=left, color=colour, label=part)
            left += means
        tails = [np.percentile(result.total_ms, 99) for result in results]
        for name, end in ends.items():
            names.append(f"{end['method']}, {END_TITLES[name]} (median)")
            axes.barh(names[-1], end["p50"], color=GREY)
            tails.append(end["p99"])
        axes.plot(tails, names, "|", color=INK, ms=8, mew=1.5, label="99th percentile")
        axes.set(xlabel="mean time from the R wave (ms)", ylim=(len(names) - 0.4, -0.6))
        figure.legend(loc="outside upper right", ncols=5)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=110, format="pdf" if path.suffix == ".pdf" else "png")
