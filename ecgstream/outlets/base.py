"""The one interface behind which every outlet stands."""

from abc import ABC, abstractmethod

TRIGGER, BEAT = "trigger", "beat"


class Outlet(ABC):
    """It is opened by its constructor, and then used from one thread of its own."""

    title: str
    sends_markers = False  # beats and episodes as well as triggers

    @abstractmethod
    def send(self, marker: str, moment: float) -> None:
        """``moment`` is the ``time.perf_counter()`` of the marker's sample.

        It may block, and may raise `OSError` or `EcgStreamError`.
        """

    def reopen(self) -> None:  # noqa: B027
        """Try to take it up again after a failure. It may raise like `send`."""

    @abstractmethod
    def close(self) -> None: ...
