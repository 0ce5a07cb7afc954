"""WFDB records, through wfdb."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ecgstream.dsp import Array
from ecgstream.errors import EcgStreamError, import_extra
from ecgstream.readers.channel import BLOCK_SAMPLES, Channel, Signal

# wfdb parses the header again for each read, so reads are long.
READ_SAMPLES = 8 * BLOCK_SAMPLES
SNIFF_BYTES = 1 << 16
# A record line, then a signal line (a file and a format) or a segment line (a name and a length).
HEADER_START = re.compile(
    rb"[-\w]+(/\d+)? +\d+( +[\d.].*)?\n(\S*[a-zA-Z~_]\S* +\d+\S*)( .*)?(\n|$)"
)


def find_header(path: Path) -> Path | None:
    """The header of the record that a path stands for: itself, a signal file, or the bare name."""
    if not path.name or path.is_dir():
        return None
    if not path.exists():
        header = path.with_name(path.name + ".hea")
        return header if header.is_file() else None
    if not path.is_file():
        return None
    lines = _header_lines(path)
    if path.suffix.lower() == ".hea" or (HEADER_START.match(lines) and b".dat " in lines):
        return path
    header = path.with_suffix(".hea")
    is_signal_file = header.is_file() and f"\n{path.name} ".encode() in _header_lines(header)
    return header if is_signal_file else None


def _header_lines(path: Path) -> bytes:
    with path.open("rb") as file:
        lines = map(bytes.strip, file.read(SNIFF_BYTES).splitlines())
    return b"\n".join(line for line in lines if line and not line.startswith(b"#"))


def channels(header_path: Path) -> list[Channel]:
    wfdb = import_extra("wfdb", "wfdb", "reading WFDB")
    if header_path.suffix != ".hea":
        raise EcgStreamError("this is a WFDB header, which must be named RECORD.hea; rename it")
    record = str(header_path.absolute().with_suffix(""))
    # Frames are not smoothed: a signal with several samples to a frame keeps its own rate.
    read = partial(wfdb.rdrecord, record, smooth_frames=False)
    with _explained(""):
        header = wfdb.rdheader(record)
        # A header may leave out the length, and wfdb can then only read the record whole.
        # Otherwise, reading the end proves that the signal file is as long as the header says.
        end = read(sampfrom=header.sig_len - 1) if header.sig_len else read()

    def blocks(number: int, start: int) -> Iterator[Array]:
        if not header.sig_len:
            yield end.e_p_signal[number][start:]
            return
        first, skipped = divmod(start, end.samps_per_frame[number])
        step = max(1, READ_SAMPLES // sum(end.samps_per_frame))
        for frame in range(first, header.sig_len, step):
            with _explained(f"{record}: "):
                part = read(frame, min(frame + step, header.sig_len), [number])
            yield part.e_p_signal[0][skipped if frame == first else 0 :]

    return [
        Channel(
            number,
            Signal(name or "", float(header.fs * per_frame), end.units[number] or ""),
            partial(blocks, number),
            (header.sig_len or end.sig_len) * per_frame,
        )
        for number, (name, per_frame) in enumerate(
            zip(end.sig_name or [], end.samps_per_frame or [], strict=True)
        )
    ]


@contextmanager
def _explained(prefix: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        missing = Path(error.filename or "its signal file").name
        raise EcgStreamError(f"{prefix}{missing} is missing; put it beside the header") from error
    except Exception as error:  # wfdb has no error type of its own
        raise EcgStreamError(
            f"{prefix}the WFDB header is damaged or promises more than the signal file holds "
            f"({error}); download the record again"
        ) from error
