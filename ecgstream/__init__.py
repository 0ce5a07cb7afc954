"""A streaming, real-time QRS detector. Not a medical device."""

from ecgstream.errors import EcgStreamError
from ecgstream.events import Analysis, Beat, Episode, Trigger, Update
from ecgstream.live.stream import stream
from ecgstream.pipeline import Pipeline, analyze
from ecgstream.readers.whole import read

__all__ = [
    "Analysis",
    "Beat",
    "EcgStreamError",
    "Episode",
    "Pipeline",
    "Trigger",
    "Update",
    "analyze",
    "read",
    "stream",
]
