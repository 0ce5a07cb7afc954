"""The raw signal, the resampling and the band-pass."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from ecgstream.detectors.classic import BAND_DELAY_S, BAND_HZ, BAND_PASS, CLASSIC_HZ
from ecgstream.dsp import Array
from ecgstream.dsp.filters import group_delay_s
from ecgstream.dsp.frontend import folded_hz
from ecgstream.events import Trace
from ecgstream.report import drawing
from ecgstream.report.drawing import BLUE, GREY, INK, ORANGE, RED
from ecgstream.report.study import Study

SHOWN_HZ = 500
MAINS_HZ = (50, 60)
HARMONICS = 8
LINE_DB = 10  # how far a line stands above the spectrum around it
HARMONIC_DB = 6
LINE_WIDTH_HZ = 1.0
SURROUNDINGS_HZ = 6.0
CLOSE_UP_S = (0.35, 0.55)


def raw_page(study: Study) -> Figure:
    figure, axes = drawing.new_page(study, "The raw signal", [["time"], ["spectrum"]])
    drawing.plot_trace(axes["time"], study.raw, lw=0.6)
    title = f"As recorded, at {study.signal.fs:g} Hz"
    drawing.time_axes(
        axes["time"], (study.start_s, study.end_s), title, f"input ({study.raw_unit})"
    )

    top_hz = study.signal.fs / 2 if study.is_fm else min(study.signal.fs / 2, SHOWN_HZ)
    lines = [line for line in mains_lines(study.raw) if line[1] <= top_hz]
    found = f"{lines[0][0]} hum" if lines else "no mains line stands out"
    drawing.plot_spectra(
        axes["spectrum"], f"Its spectrum: {found}", study.raw_unit, top_hz, (study.raw, INK, "")
    )
    for name, hertz, level_db in lines:
        axes["spectrum"].plot(hertz, level_db + 2, "v", color=RED, ms=5)
        axes["spectrum"].text(hertz, level_db + 5, name, color=RED, ha="center", size=8)
    axes["spectrum"].margins(y=0.15)
    return figure


def mains_lines(raw: Trace) -> list[tuple[str, float, float]]:
    """The name, frequency and level of the mains line and of its harmonics, where they show."""
    hertz, level_db = drawing.spectrum(raw)

    def line_at(line_hz: float) -> tuple[float, float]:
        distance = np.abs(hertz - line_hz)
        on, around = (
            distance <= LINE_WIDTH_HZ,
            (distance > 2 * LINE_WIDTH_HZ) & (distance < SURROUNDINGS_HZ),
        )
        if not (on.any() and around.any()):
            return 0.0, 0.0
        return level_db[on].max() - np.median(level_db[around]), level_db[on].max()

    mains_hz = max(MAINS_HZ, key=lambda hz: line_at(folded_hz(hz, raw.rate)))
    if line_at(folded_hz(mains_hz, raw.rate))[0] < LINE_DB:
        return []
    lines = []
    for multiple in range(1, max(1, min(HARMONICS, int(raw.rate / 2 / mains_hz))) + 1):
        line_hz = folded_hz(multiple * mains_hz, raw.rate)
        excess_db, top_db = line_at(line_hz)
        if excess_db >= HARMONIC_DB:
            name = f"{mains_hz} Hz mains" if multiple == 1 else f"{multiple} × {mains_hz} Hz"
            lines.append((name, line_hz, top_db))
    return lines


def resampling_page(study: Study) -> Figure:
    figure, axes = drawing.new_page(
        study,
        f"Resampling to {CLASSIC_HZ} Hz",
        [["before"] * 2, ["after"] * 2, ["close", "spectra"]],
        height_ratios=[1, 1, 1.6],
    )
    span, after = (study.start_s, study.end_s), study.methods["threshold"].stages["resampled"]
    drawing.plot_trace(axes["before"], study.raw, lw=0.6)
    drawing.time_axes(
        axes["before"], span, f"Before: {study.signal.fs:g} Hz", f"input ({study.raw_unit})"
    )
    drawing.plot_trace(axes["after"], after, BLUE)
    title = f"After: {CLASSIC_HZ} Hz, low-passed against aliasing, without baseline and hum"
    drawing.time_axes(axes["after"], span, title, f"ECG ({study.unit})")

    close = _close_up(study)
    if not study.is_fm:
        raw = _within(study.raw, close)
        level = (
            np.median(raw.values[np.isfinite(raw.values)]) if np.isfinite(raw.values).any() else 0
        )
        drawing.plot_trace(axes["close"], raw._replace(values=raw.values - level), GREY, "before")
    drawing.plot_trace(axes["close"], _within(after, close), BLUE, "after", marker="o", ms=2.5)
    drawing.time_axes(axes["close"], close, "One beat, filter delay removed", f"ECG ({study.unit})")
    top_hz = min(max(study.signal.fs, CLASSIC_HZ) / 2, 2 * CLASSIC_HZ)
    curves = (study.raw, GREY, "before"), (after, BLUE, "after")
    drawing.plot_spectra(axes["spectra"], "Spectra", study.unit, top_hz, *curves)
    axes["spectra"].axvline(CLASSIC_HZ / 2, color=ORANGE, ls="--", label="half the new rate")
    for name in ("close", "spectra"):
        drawing.legend(axes[name])
    return figure


def band_pass_page(study: Study) -> Figure:
    layout = [
        ["gain", "gain", "delay", "delay", "poles", "poles"],
        ["time"] * 6,
        ["spectra"] * 3 + ["shift"] * 3,
    ]
    title = f"The band-pass: Butterworth, {BAND_HZ[0]:g} to {BAND_HZ[1]:g} Hz, at {CLASSIC_HZ} Hz"
    figure, axes = drawing.new_page(study, title, layout)
    _filter_design(axes)
    stages = study.methods["threshold"].stages
    before, after, quantity = stages["resampled"], stages["band"], f"ECG ({study.unit})"
    drawing.plot_trace(axes["time"], before, GREY, "before")
    drawing.plot_trace(axes["time"], after, BLUE, "after")
    drawing.time_axes(axes["time"], (study.start_s, study.end_s), "The signal", quantity)
    curves = (before, GREY, "before"), (after, BLUE, "after")
    drawing.plot_spectra(axes["spectra"], "Spectra", study.unit, CLASSIC_HZ / 2, *curves)

    close, shift = _close_up(study), "no shift to measure"
    drawing.plot_trace(axes["shift"], _within(before, close), GREY)
    drawing.plot_trace(axes["shift"], _within(after, close), BLUE, "causal")
    if np.any(before.values) and len(before.values) > CLASSIC_HZ / 2:
        both_ways = before._replace(values=signal.sosfiltfilt(BAND_PASS, before.values))
        drawing.plot_trace(axes["shift"], _within(both_ways, close), ORANGE, "zero-phase")
        shift = f"causal is {1000 * _lag_s(after.values, both_ways.values):.0f} ms later"
    drawing.time_axes(axes["shift"], close, f"One beat: {shift}", quantity)
    for name in ("time", "spectra", "shift"):
        drawing.legend(axes[name])
    return figure


def _filter_design(axes: dict[str, Axes]) -> None:
    hertz = np.linspace(0.5, CLASSIC_HZ / 2 - 0.5, 200)
    gain_db = 20 * np.log10(np.abs(signal.sosfreqz(BAND_PASS, hertz, fs=CLASSIC_HZ)[1]))
    axes["gain"].plot(hertz, gain_db, color=BLUE)
    axes["gain"].set(title="Magnitude response", ylabel="gain (dB)", ylim=(-60, 4))
    axes["delay"].plot(
        hertz, [1000 * group_delay_s(BAND_PASS, f, CLASSIC_HZ) for f in hertz], color=BLUE
    )
    axes["delay"].set(
        title=f"Group delay: {1000 * BAND_DELAY_S:.0f} ms mid-band", ylabel="delay (ms)"
    )
    for name in ("gain", "delay"):
        axes[name].axvspan(*BAND_HZ, color=BLUE, alpha=0.08)
        axes[name].set(xlabel="frequency (Hz)", xlim=(0, CLASSIC_HZ / 2))
        axes[name].grid(alpha=0.25)

    zeros, poles, _ = signal.sos2zpk(BAND_PASS)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    plane = axes["poles"]
    plane.plot(circle.real, circle.imag, color=GREY)
    plane.plot(poles.real, poles.imag, "x", color=RED, label="poles")
    plane.plot(zeros.real, zeros.imag, "o", color=BLUE, mfc="none", label="zeros (double)")
    plane.set(title="Poles and zeros", xlabel="real part", ylabel="imaginary part")
    plane.set_aspect("equal", adjustable="datalim")
    plane.legend(loc="center", bbox_to_anchor=(0.45, 0.5), handletextpad=0)


def _lag_s(late: Array, early: Array) -> float:
    """Between the two envelopes, since the filter also turns the phase of what lies inside them."""
    envelopes = [np.abs(signal.hilbert(values)) for values in (late, early)]
    likeness = signal.correlate(*envelopes)
    return float(signal.correlation_lags(len(late), len(early))[likeness.argmax()]) / CLASSIC_HZ


def _close_up(study: Study) -> tuple[float, float]:
    beats = study.beats
    centre_s = beats[len(beats) // 2].time if beats else (study.start_s + study.end_s) / 2
    return centre_s - CLOSE_UP_S[0], centre_s + CLOSE_UP_S[1]


def _within(trace: Trace, span: tuple[float, float]) -> Trace:
    first, stop = trace.times.searchsorted(span)
    return Trace(trace.start + first / trace.rate, trace.rate, trace.values[first:stop])
