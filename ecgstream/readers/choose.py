"""Picks the channel that holds the ECG: by its name if the file gives one, and else by content."""

import re
from dataclasses import replace

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.fm import find_carrier
from ecgstream.dsp.frontend import MAX_INPUT_HZ, MIN_INPUT_HZ
from ecgstream.errors import EcgStreamError, NoEcgError, Notify
from ecgstream.readers.audition import (
    CONVINCING,
    clearest,
    is_digital,
    is_fibrillating,
    qrs_evidence,
)
from ecgstream.readers.channel import Channel
from ecgstream.readers.habits import is_in_doubt, is_named_ecg, is_something_else
from ecgstream.readers.lookalikes import Lookalike, can_be_judged, lookalike

AUDITION_S = 20
# A recording may begin before the electrodes are on.
AUDITION_STARTS = (0.0, 0.5, 0.25, 0.75)
UNKNOWN_LENGTH = 6  # auditions; text has no length until it is read
NAMES_SHOWN = 24
LOOKALIKES_SHOWN = 3


def choose_channel(
    channels: list[Channel], wanted: str | None, fm: float | None, notify: Notify
) -> Channel:
    if not channels:
        raise EcgStreamError("it holds no signal; export it again with the ECG included")
    if wanted is not None:
        return find_channel(channels, wanted)
    possible = [c for c in channels if not is_something_else(c.signal.name, c.signal.unit)]
    if len(channels) == 1:
        only = channels[0]  # whose title can be loose
        if only.is_recording or (not _impostor(only) if possible else _audition([only], fm)):
            return only
        raise _refusal(channels, channels, fm)

    usable = [c for c in possible if MIN_INPUT_HZ <= c.signal.fs <= MAX_INPUT_HZ] or possible
    choice = _by_name(usable, fm) or _audition(usable, fm) or _without_beats(usable, channels, fm)
    choice = choice or _audition([c for c in channels if is_in_doubt(c.signal.name)], fm)
    if not choice:
        raise _refusal(possible or channels, channels, fm)
    chosen, reason = choice
    notify(f"using channel {chosen.title} of {len(channels)}, {reason}; --channel picks another")
    return chosen


def needs_audition(channels: list[Channel], wanted: str | None) -> bool:
    """Whether only the signals themselves can tell which channel to take."""
    return wanted is None and len(channels) > 1 and len(_named(channels)) != 1


def find_channel(channels: list[Channel], wanted: str) -> Channel:
    name = wanted.strip().casefold()
    as_word = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)")
    for matches in (
        [c for c in channels if str(c.number) == name],
        [c for c in channels if c.signal.name.casefold() == name],
        [c for c in channels if as_word.search(c.signal.name.casefold()) and not name.isdigit()],
        [c for c in channels if name in c.signal.name.casefold() and not name.isdigit()],
    ):
        if len(matches) == 1:
            return matches[0]
    raise EcgStreamError(
        f"no single channel matches {wanted!r}; give --channel {_listing(channels)}"
    )


def _named(channels: list[Channel]) -> list[Channel]:
    return [c for c in channels if is_named_ecg(c.signal.name, c.signal.unit)]


def _by_name(channels: list[Channel], fm: float | None) -> tuple[Channel, str] | None:
    named = _named(channels)
    beating = (c for c in named if qrs_evidence(_stretch(c, 0), c.signal.fs, fm) > CONVINCING)
    if chosen := next(beating, None):
        return chosen, "by its name"
    if heard := _audition(named, fm):
        return heard
    # Believed even with no beats in it, unless it is no signal at all: it may hold an arrest.
    named = [c for c in named if len(c.signal.name) > 1]  # "I" and "V" may be current and volts
    alive = (c for c in named if not is_digital(_stretch(c, 0), c.signal.fs) and not _impostor(c))
    return (chosen, "by its name") if (chosen := next(alive, None)) else None


def _audition(channels: list[Channel], fm: float | None) -> tuple[Channel, str] | None:
    for share in AUDITION_STARTS:
        stretches = [_stretch(channel, share) for channel in channels]
        scores = [
            qrs_evidence(s, c.signal.fs, fm) for s, c in zip(stretches, channels, strict=True)
        ]
        if (best := clearest(stretches, scores)) is not None:
            convincing = sum(score > CONVINCING for score in scores)
            several = f"the clearest of {convincing} that look like an ECG"
            return channels[best], several if convincing > 1 else "which holds the ECG"
    return None


def _without_beats(
    usable: list[Channel], channels: list[Channel], fm: float | None
) -> tuple[Channel, str] | None:
    if named := next((c for c in _named(usable) if not _impostor(c)), None):
        return named, "by its name"
    stretches = [_stretch(channel, 0) for channel in usable]
    if len(usable) == len(channels) and all(np.array_equal(s, stretches[0]) for s in stretches):
        return None if _impostor(usable[0]) else (usable[0], "as they are all the same")
    for channel, stretch in zip(usable, stretches, strict=True):
        if is_fibrillating(stretch, channel.signal.fs, fm):
            return channel, "which has no QRS complexes but looks like a ventricular rhythm"
    return None


def _impostor(channel: Channel) -> Lookalike | None:
    """What a channel is through most of its length, if no part of it is clearly an ECG."""
    fs, verdicts = channel.signal.fs, []
    for share in AUDITION_STARTS:
        if can_be_judged(stretch := _stretch(channel, share), fs):
            verdicts.append(verdict := lookalike(stretch, fs))
            if not verdict and qrs_evidence(stretch, fs) > CONVINCING:
                return None
    verdict = max(filter(None, verdicts), key=verdicts.count, default=None)
    # The widest ventricular complexes are as smooth as a pulse wave, so there the name decides.
    if verdict is Lookalike.PULSE and _named([channel]):
        return None
    if not verdict or verdicts.count(verdict) < len(verdicts) / 2:
        return None
    if channel.length is None:  # a recorder may calibrate for minutes before the ECG begins
        return _impostor(replace(channel, length=sum(map(len, channel.blocks(0)))))
    return verdict


def _refusal(suspects: list[Channel], channels: list[Channel], fm: float | None) -> NoEcgError:
    stretches = [(c, _stretch(c, 0), c.signal.fs) for c in suspects[:NAMES_SHOWN]]
    carriers = (find_carrier(stretch, fs) for _, stretch, fs in stretches if not fm)
    tone_hz = next(filter(None, carriers), None)
    hint = f"if it rides on the tone near {tone_hz:g} Hz, add --fm {tone_hz:g}; " if tone_hz else ""
    verdicts = {c.title: lookalike(stretch, fs) for c, stretch, fs in stretches}
    seen = [
        f"channel {title} seems to hold {verdict}" for title, verdict in verdicts.items() if verdict
    ]
    if len(seen) > 1 and suspects == channels and len(kinds := set(verdicts.values())) == 1:
        seen = [f"each seems to hold {kinds.pop()}"]
    found = f": {', '.join(seen[:LOOKALIKES_SHOWN])}" if seen else ""
    remedy = f"{hint}to read one anyway, give --channel {_listing(channels)}"
    choices = {channel.number: channel.title for channel in channels}
    return NoEcgError(f"no channel holds an ECG{found}; {remedy}", choices)


def _listing(channels: list[Channel]) -> str:
    more = ", ..." if len(channels) > NAMES_SHOWN else ""
    return ", ".join(channel.title for channel in channels[:NAMES_SHOWN]) + more


def _stretch(channel: Channel, share: float) -> Array:
    count = int(AUDITION_S * min(channel.signal.fs, MAX_INPUT_HZ))
    return channel.read(int(share * (channel.length or UNKNOWN_LENGTH * count)), count)
