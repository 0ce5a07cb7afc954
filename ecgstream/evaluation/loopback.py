"""Plays an ECG out of a sound card and times its beats at the input."""

import time

import numpy as np

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError
from ecgstream.evaluation.latency import SETTLING_S, rehearsal
from ecgstream.files.recording import Notify
from ecgstream.live.run import Run, Setup
from ecgstream.sources.portaudio import Speaker

TAIL_S = 0.8
# Shorter than the shortest interval played, so that a report cannot be taken for the wrong beat.
LONGEST_DELAY_S = 0.48
LEAST_SHARE_HEARD = 0.5


def measure_loopback(
    input_device: str, output_device: str, method: str, seconds: float, notify: Notify
) -> Array:
    """Milliseconds from each R wave's turn at the output driver to its beat's report."""
    setup = Setup(options={"method": method})
    reported: list[float] = []
    with Speaker(output_device) as speaker:
        ecg = rehearsal(seconds, speaker.fs)
        with setup.open_device(input_device, notify) as card:
            run = Run(card, setup, notify, seconds + TAIL_S)
            started = speaker.play(ecg.samples)
            for _, update in run:
                reported += [time.perf_counter() - started] * len(update.beats)

    played = ecg.beat_times[ecg.beat_times > SETTLING_S]
    heard = np.append(reported, np.inf)
    delays_s = heard[heard.searchsorted(played)] - played
    delays_s = delays_s[delays_s < LONGEST_DELAY_S]
    if len(delays_s) <= LEAST_SHARE_HEARD * len(played):
        raise EcgStreamError(
            f"only {len(delays_s)} of {len(played)} beats came back; "
            "join the output to the input with a cable, and turn both up"
        )
    return 1000 * delays_s
