"""Picks the channel that holds the ECG."""

import re

import numpy as np

from ecgstream.detectors.adaptive import AdaptiveDetector
from ecgstream.dsp import Array
from ecgstream.dsp.fm import DEFAULT_DEVIATION_HZ_PER_MV, FmDemodulator
from ecgstream.dsp.frontend import MAX_INPUT_HZ, MIN_INPUT_HZ, RATE_HZ, FrontEnd
from ecgstream.dsp.gaps import MAX_MAGNITUDE
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.learned import unit_rows
from ecgstream.readers.channel import Channel

ECG_NAME = re.compile(r"e[ck]g|^(lead[ _]?)?(ml)?(i{1,3}|av[rlf]|v[1-6])$", re.IGNORECASE)
AUDITION_S = 20
# A recording may begin before the electrodes are on.
AUDITION_STARTS = (0.0, 0.5, 0.25, 0.75)
UNKNOWN_LENGTH = 6  # auditions; text has no length until it is read
MIN_BEATS = 3
CONVINCING = 0.5
SHAPE_SAMPLES = np.arange(-25, 35)
NAMES_SHOWN = 12


def choose_channel(
    channels: list[Channel], wanted: str | None, fm: float | None, notify: Notify
) -> Channel:
    if not channels:
        raise EcgStreamError("it holds no signal; export it again with the ECG included")
    if wanted is not None:
        return _find(channels, wanted)
    if len(channels) == 1:
        return channels[0]

    usable = [c for c in channels if MIN_INPUT_HZ <= c.signal.fs <= MAX_INPUT_HZ] or channels
    named = [channel for channel in usable if ECG_NAME.search(channel.signal.name)]
    if beating := next((c for c in named if _likeness(c, 0, fm) > CONVINCING), None):
        chosen, reason = beating, "by its name"
    elif heard := _audition(named, fm) or _audition(usable, fm):
        chosen, reason = heard
    elif named:
        chosen, reason = named[0], "by its name"
    else:
        chosen, reason = max(usable, key=_loudness), "the loudest, as none looks like an ECG"
    notify(f"using channel {_title(chosen)} of {len(channels)}, {reason}; --channel picks another")
    return chosen


def _find(channels: list[Channel], wanted: str) -> Channel:
    name = wanted.strip().casefold()
    for matches in (
        [c for c in channels if str(c.number) == name],
        [c for c in channels if c.signal.name.casefold() == name],
        [c for c in channels if name in c.signal.name.casefold() and not name.isdigit()],
    ):
        if len(matches) == 1:
            return matches[0]
    listing = ", ".join(map(_title, channels[:NAMES_SHOWN]))
    more = ", ..." if len(channels) > NAMES_SHOWN else ""
    raise EcgStreamError(f"no single channel matches {wanted!r}; give --channel {listing}{more}")


def _title(channel: Channel) -> str:
    return (
        f"{channel.number} ({channel.signal.name})" if channel.signal.name else f"{channel.number}"
    )


def _stretch(channel: Channel, share: float) -> Array:
    count = int(AUDITION_S * min(channel.signal.fs, MAX_INPUT_HZ))
    return channel.read(int(share * (channel.length or UNKNOWN_LENGTH * count)), count)


def _loudness(channel: Channel) -> float:
    samples = _stretch(channel, 0)
    samples = samples[np.abs(samples) < MAX_MAGNITUDE]
    return float(samples.std()) if len(samples) else 0.0


def _audition(channels: list[Channel], fm: float | None) -> tuple[Channel, str] | None:
    for share in AUDITION_STARTS:
        scores = [_likeness(channel, share, fm) for channel in channels]
        if convincing := sum(score > CONVINCING for score in scores):
            # Crosstalk is as like an ECG as its source, but fainter.
            finalists = [c for c, s in zip(channels, scores, strict=True) if s > max(scores) - 0.03]
            several = f"the clearest of {convincing} that look like an ECG"
            reason = several if convincing > 1 else "which holds the ECG"
            return max(finalists, key=_loudness), reason
    return None


def _likeness(channel: Channel, share: float, fm: float | None) -> float:
    """From 0 to 1: how closely each beat found is matched by another."""
    fs = channel.signal.fs
    if not MIN_INPUT_HZ <= fs <= MAX_INPUT_HZ:
        return 0.0
    samples = _stretch(channel, share)
    if fm:
        samples = FmDemodulator(fs, fm, DEFAULT_DEVIATION_HZ_PER_MV).process(samples)
    if len(np.unique(samples[:: max(1, int(fs / RATE_HZ))])) <= 2:  # a marker or a switch
        return 0.0
    if len(samples) > 1 and np.mean(samples[1:] == samples[:-1] + 1) > 0.8:  # a counter that wraps
        return 0.0
    wave = FrontEnd(fs).process(samples).wave
    beats = np.rint(AdaptiveDetector().process(wave).positions).astype(int)
    if len(beats) < MIN_BEATS:
        return 0.0
    shapes = unit_rows(np.diff(wave.take(beats[:, None] + SHAPE_SAMPLES, mode="clip")))
    alike = shapes @ shapes.T - 2 * np.eye(len(beats))
    coverage = min(1.0, len(beats) / (0.3 * len(wave) / RATE_HZ))
    return float(np.median(alike.max(axis=1))) * coverage
