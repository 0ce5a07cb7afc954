"""Where samples come from: a file, a sound card, or standard input."""

from ecgstream.sources.base import Chunk, Source

__all__ = ["Chunk", "Source"]
