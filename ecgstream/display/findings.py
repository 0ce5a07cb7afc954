"""The beats and episodes of a stream, for looking up by time."""

from bisect import bisect_left

from ecgstream.events import Beat, Episode, Update


def later_beat(beat: Beat, by_s: float) -> Beat:
    return beat._replace(time=beat.time + by_s) if by_s else beat


def later_episode(episode: Episode, by_s: float) -> Episode:
    kind, start, end, raised_at = episode
    return Episode(kind, start + by_s, None if end is None else end + by_s, raised_at + by_s)


class Findings:
    """``offset_s`` is added to all times. With ``kept_s``, what is older than that is forgotten."""

    def __init__(self, offset_s: float = 0.0, kept_s: float | None = None) -> None:
        self.beats: list[Beat] = []
        self.end_s = offset_s
        self._offset_s, self._kept_s = offset_s, kept_s
        self._episodes: dict[tuple[float, str], Episode] = {}
        self._unlabelled = 0

    @property
    def episodes(self) -> list[Episode]:
        """In the order in which they began."""
        return sorted(self._episodes.values(), key=lambda episode: episode.start)

    def add(self, update: Update) -> None:
        self.end_s = self._offset_s + update.wave.start + len(update.wave.values) / update.wave.rate
        self.beats += [later_beat(beat, self._offset_s) for beat in update.beats]
        self._unlabelled += len(update.beats)
        for beat in update.labelled:
            self.beats[-self._unlabelled] = later_beat(beat, self._offset_s)
            self._unlabelled -= 1
        for episode in update.episodes:
            self._episodes[episode.raised_at, episode.kind] = later_episode(episode, self._offset_s)
        if self._kept_s and (update.beats or update.episodes):
            self._forget_before(self.end_s - self._kept_s)

    def beats_between(self, start_s: float, end_s: float) -> list[Beat]:
        first, stop = (bisect_left(self.beats, t, key=lambda b: b.time) for t in (start_s, end_s))
        return self.beats[first:stop]

    def episodes_during(self, start_s: float, end_s: float) -> list[Episode]:
        """Those that had been raised by the end of that time, and were not over at its start."""
        return [
            episode
            for episode in self._episodes.values()
            if episode.raised_at <= end_s and (episode.end is None or episode.end > start_s)
        ]

    def _forget_before(self, time_s: float) -> None:
        del self.beats[: bisect_left(self.beats, time_s, key=lambda beat: beat.time)]
        self._episodes = {k: e for k, e in self._episodes.items() if (e.end or time_s) >= time_s}
