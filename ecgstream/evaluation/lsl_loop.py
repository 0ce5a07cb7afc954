"""Pushes an ECG into an LSL stream, and times the trigger markers that come back."""

import os
import threading
import time
from typing import Any

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.evaluation.latency import SETTLING_S, Rehearsal, rehearsal
from ecgstream.evaluation.loopback import delays_ms
from ecgstream.live.run import Run
from ecgstream.live.sending import Sender
from ecgstream.live.setup import LiveInput, Setup
from ecgstream.outlets.base import TRIGGER
from ecgstream.sources.lsl import SEARCH_S, import_pylsl

RATE_HZ = 500
TAIL_S = 0.3


def measure_lsl(seconds: float, notify: Notify) -> Array:
    """Milliseconds from the push of each R wave's sample to its marker's receipt."""
    pylsl, name, setup = import_pylsl(), f"ecgstream-bench-{os.getpid()}", Setup(trigger=True)
    ecg, received = rehearsal(seconds, RATE_HZ), list[float]()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "ECG", 1, RATE_HZ, "float32", name))
    with (
        Sender([f"lsl:{name}-markers"], 0.0, notify) as sender,
        setup.open_live(LiveInput("lsl", name), notify) as source,
    ):
        if not (found := pylsl.resolve_byprop("name", f"{name}-markers", timeout=SEARCH_S)):
            raise EcgStreamError("LSL cannot find its own stream; check the firewall")
        inlet = pylsl.StreamInlet(found[0])
        inlet.open_stream(SEARCH_S)
        run, started = Run(source, setup, notify, seconds), time.perf_counter()
        run.sender = sender
        threading.Thread(target=_push, args=(outlet, ecg, started), daemon=True).start()
        listener = threading.Thread(
            target=_listen, args=(inlet, started, seconds + TAIL_S, received), daemon=True
        )
        listener.start()
        for _ in run:
            pass
        listener.join()
    return delays_ms(ecg.beat_times[ecg.beat_times > SETTLING_S], received)


def _push(outlet: Any, ecg: Rehearsal, started: float) -> None:
    for index, sample in enumerate(ecg.samples.tolist()):
        time.sleep(max(0.0, started + index / ecg.fs - time.perf_counter()))
        outlet.push_sample([sample])


def _listen(inlet: Any, started: float, seconds: float, received: list[float]) -> None:
    while time.perf_counter() < started + seconds:
        if inlet.pull_sample(TAIL_S)[0] == [TRIGGER]:
            received.append(time.perf_counter() - started)
