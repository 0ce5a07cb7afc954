"""The part of a file before ``--start``. It is analysed, so that the rest comes out as ever."""

from dataclasses import replace

from ecgstream.events import Episode, Update


class LeadIn:
    def __init__(self) -> None:
        self.samples = 0
        self._open: dict[str, Episode] = {}

    def learn(self, update: Update, samples: int) -> None:
        self.samples += samples
        self._open.update({episode.kind: episode for episode in update.episodes})

    def without_its_findings(self, update: Update) -> Update:
        """But for the episodes that are still on, which the first update raises once more."""
        if not self.samples:
            return update
        still_on, self._open = [e for e in self._open.values() if e.end is None], {}
        return replace(
            update,
            beats=[beat for beat in update.beats if beat.sample >= self.samples],
            labelled=[beat for beat in update.labelled if beat.sample >= self.samples],
            episodes=still_on + update.episodes,
        )
