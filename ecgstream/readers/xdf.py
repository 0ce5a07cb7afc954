"""Lab Streaming Layer's recordings, through pyxdf. Channels are counted on through the streams."""

from collections.abc import Iterator
from typing import Any

from ecgstream.dsp import Array
from ecgstream.errors import import_extra
from ecgstream.readers import arrays
from ecgstream.readers.channel import Channel, File, Signal, explained
from ecgstream.readers.habits import is_named_ecg
from ecgstream.readers.limits import check_channel_count, check_unpacked
from ecgstream.readers.rate import Clue, as_time, settle_rate


def recognises(file: File) -> bool:
    return file.head.startswith(b"XDF:")


def channels(file: File) -> list[Channel]:
    pyxdf = import_extra("pyxdf", "xdf", "reading an XDF file")
    check_unpacked(file.path, file.path.stat().st_size)
    with explained("XDF file", quiet="pyxdf"), file.path.open("rb") as stream:
        check_channel_count(sum(s["channel_count"] for s in pyxdf.resolve_streams(str(file.path))))
        streams, _ = pyxdf.load_xdf(stream, synchronize_clocks=False, dejitter_timestamps=False)
        signals = [signal for stream in streams for signal in _signals(stream, file)]
    return [arrays.channel_of(number, *signal) for number, signal in enumerate(signals)]


def channel_name(label: str, kind: str, stream_name: str, count: int) -> str:
    """An amplifier calls all its channels EEG, whatever is plugged in, so that is ignored."""
    name = label or (stream_name if count == 1 else "")
    says_more = kind and (is_named_ecg(kind) or kind.upper() not in ("EEG", "EXG")) and kind != name
    return f"{name} ({kind})".strip() if says_more else name


def _signals(stream: dict[str, Any], file: File) -> Iterator[tuple[Signal, Array]]:
    info, table, stamps = stream["info"], stream["time_series"], stream["time_stamps"]
    fs = float(_first(info, "nominal_srate") or 0)
    if isinstance(table, list) or not fs or len(stamps) < arrays.MIN_SAMPLES:  # markers
        return
    time = as_time(0, stamps[: arrays.TIME_SAMPLES], is_called_time=True)
    described = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
    for number, values in enumerate(table.T):
        about = described[number] if number < len(described) else {}
        kind = _first(about, "type") or _first(info, "type") or ""
        name = channel_name(
            _first(about, "label") or "", kind, _first(info, "name") or "", table.shape[1]
        )
        if time and is_named_ecg(name) and not file.fs:
            settle_rate([Clue(fs, f"the header of {name}")], time._replace(unit="s"), file.notify)
        yield (
            Signal(name, fs, _first(about, "unit") or ""),
            arrays.with_gaps(values, stamps, time) if time else values,
        )


def _first(element: Any, key: str) -> Any:
    return (element.get(key) or [None])[0] if isinstance(element, dict) else None
