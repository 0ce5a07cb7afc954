"""PulseAudio and PipeWire move a stream to another microphone when its own is unplugged.

PortAudio is not told, so the server itself is asked, through ``pactl`` if that is installed.
"""

import os
import subprocess

TIMEOUT_S = 2


def default_source() -> str | None:
    return os.environ.get("PULSE_SOURCE") or (_pactl("get-default-source") or "").strip() or None


def has_lost(source: str) -> bool:
    listing = _pactl("list", "short", "sources")
    return listing is not None and source not in listing.split()


def _pactl(*arguments: str) -> str | None:
    command, nowhere = ["pactl", *arguments], subprocess.DEVNULL
    try:
        output = subprocess.check_output(command, stdin=nowhere, stderr=nowhere, timeout=TIMEOUT_S)
        return output.decode(errors="replace")
    except (OSError, subprocess.SubprocessError):
        return None
