"""Starts and questions the process that holds PortAudio."""

import json
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any, NamedTuple

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError
from ecgstream.sources import portaudio_child

ANSWER_TIMEOUT_S = 10


class Device(NamedTuple):
    number: int
    name: str
    host: str
    inputs: int
    outputs: int
    fs: float
    is_default_input: bool
    is_default_output: bool


class Child:
    """One task of `portaudio_child`. ``kill`` may be called from any thread, and never hangs."""

    def __init__(self, task: str, **arguments: Any) -> None:
        # -P keeps this folder's modules off the child's path; its own session keeps Ctrl-C away.
        command = [sys.executable, "-P", portaudio_child.__file__, task, json.dumps(arguments)]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA's chatter
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self.input, self.output = self._process.stdin, self._process.stdout

    def answer(self) -> dict[str, Any]:
        watchdog = threading.Timer(ANSWER_TIMEOUT_S, self.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            line = self.output.readline()
        finally:
            watchdog.cancel()
        message = json.loads(
            line or '{"error": "the sound card does not answer; plug it in again"}'
        )
        if "error" in message:
            raise EcgStreamError(message["error"])
        return message

    def kill(self) -> None:
        self._process.kill()

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self.output.close()
        with suppress(OSError):
            self.input.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)


def list_devices() -> list[Device]:
    with Child("list") as child:
        return [Device(**device) for device in child.answer()["devices"]]


def list_inputs() -> list[Device]:
    return _usable(list_devices(), "input")


def _usable(devices: list[Device], kind: str) -> list[Device]:
    if usable := [d for d in devices if (d.inputs if kind == "input" else d.outputs)]:
        return usable
    raise EcgStreamError(f"no sound {kind} was found; plug one in and switch it on")


def find_device(wanted: str, devices: list[Device], for_output: bool = False) -> Device:
    """By number, by part of its name, or "default"."""
    kind = "output" if for_output else "input"
    usable = _usable(devices, kind)
    name = wanted.casefold()
    defaults = [d for d in usable if (d.is_default_output if for_output else d.is_default_input)]
    matches = (
        (defaults if name == "default" else [])
        or [d for d in usable if str(d.number) == name or d.name.casefold() == name]
        or [d for d in usable if name in d.name.casefold() and not name.isdigit()]
    )
    # One card shows up under each of the system's audio interfaces, by the same name.
    if len({device.name for device in matches}) == 1:
        return matches[0]
    listing = ", ".join(f"{device.number} ({device.name})" for device in matches or usable)
    problem = f"several sound {kind}s match" if matches else f"no sound {kind} matches"
    raise EcgStreamError(f"{problem} {wanted!r}; give --device {listing}")


class Speaker(Child):
    """A sound output. A new sound cuts off the one before."""

    def __init__(self, wanted: str = "default") -> None:
        device = find_device(wanted, list_devices(), for_output=True)
        self.fs = device.fs
        super().__init__("play", device=device.number, fs=device.fs)

    def __enter__(self) -> "Speaker":
        try:
            self.answer()
        except EcgStreamError:
            self.__exit__()
            raise
        return self

    def play(self, sound: Array) -> float:
        """Start a sound, and return the ``time.perf_counter()`` at which the driver took it."""
        data = sound.astype("<f4").tobytes()
        with suppress(OSError):  # a dead child gives no answer, which says so
            self.input.write(portaudio_child.SOUND_HEADER.pack(len(data)) + data)
            self.input.flush()
        return float(self.answer()["started"])
