"""One reader for audio, WFDB, EDF and text, chosen by what a file holds; and the beat writers."""

from dataclasses import replace
from pathlib import Path

from ecgstream.dsp.frontend import check_rate
from ecgstream.errors import EcgStreamError, Notify
from ecgstream.readers import audio, edf, text, wfdb_record
from ecgstream.readers.channel import MAX_CHANNELS, Channel
from ecgstream.readers.choose import choose_channel

SNIFF_BYTES = 4096


def open_channel(
    path: Path,
    notify: Notify,
    fs: float | None = None,
    channel: str | None = None,
    fm: float | None = None,
) -> Channel:
    """Open the channel of a file that holds the ECG. Its signal is named after the file.

    Args:
        path: The file; for WFDB, the header, a signal file or the record's name.
        notify: Told of each choice that was made, and of damage that was passed over.
        fs: The true sampling rate, if the file has none or a wrong one.
        channel: A number from 0, or a name. By default it is picked by name or content.
        fm: The carrier in Hz, if the ECG rides on one; it helps to pick the channel.
    """
    try:
        channels = _channels(path, notify, fs)
        if len(channels) > MAX_CHANNELS:
            raise EcgStreamError(f"it has over {MAX_CHANNELS} channels; export the ECG alone")
        if fs is not None:
            channels = [replace(c, signal=replace(c.signal, fs=fs)) for c in channels]
        chosen = choose_channel(channels, channel, fm, notify)
        check_rate(chosen.signal.fs)
        if chosen.length == 0:
            raise EcgStreamError("it holds no samples; record or export it again")
    except OSError as error:
        raise EcgStreamError(f"{path}: {error.strerror or error}; check the path") from error
    except EcgStreamError as error:
        raise type(error)(f"{path}: {error}") from error
    return replace(chosen, signal=replace(chosen.signal, name=path.name, path=path))


def _channels(path: Path, notify: Notify, fs: float | None) -> list[Channel]:
    if header := wfdb_record.find_header(path):
        return wfdb_record.channels(header)
    if path.is_dir():
        raise EcgStreamError("this is a folder; name the files in it")
    if path.exists() and not path.is_file():
        raise EcgStreamError("this is a device or a pipe; send it to standard input and give -")
    with path.open("rb") as file:
        head = file.read(SNIFF_BYTES)
    if not head:
        raise EcgStreamError("the file is empty; record or export it again")
    if edf.is_edf(head):
        return edf.channels(path, head, notify)
    if text.is_text(head):
        return text.channels(path, notify, fs)
    return audio.channels(path, head, notify, has_rate=fs is not None)
