"""Where samples come from: a file, a sound card, a serial port, an LSL stream or standard input."""

from ecgstream.sources.base import Chunk, Source

__all__ = ["Chunk", "Source"]
