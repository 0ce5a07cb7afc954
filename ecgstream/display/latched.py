"""Keeps a red alarm on the banner until someone has acknowledged it."""

from ecgstream.display.scrollback import Scrollback
from ecgstream.display.session import Session
from ecgstream.display.vitals import Vitals
from ecgstream.display.wording import ALARMS, Alarm, Priority, alarms_of, clock_words

# A short episode can come and go between two frames of a fast replay.
LOOK_BACK_S = 1.0


class LatchedAlarms:
    def __init__(self) -> None:
        self._unseen: dict[str, float] = {}  # where each kind last began
        self._noted: dict[str, float] = {}  # when each kind was last raised
        self._past: Scrollback | None = None
        self._until_s = 0.0

    @property
    def is_waiting(self) -> bool:
        return bool(self._unseen)

    def acknowledge(self) -> None:
        self._unseen.clear()

    def follow(self, session: Session) -> None:
        past = session.scrollback
        now_s = past.end_s
        if past is not self._past:  # what a seek jumps over has not happened
            self._past, self._until_s, self._noted = past, past.played_from_s, {}
        for episode in session.episodes_during(self._until_s - LOOK_BACK_S, now_s):
            is_new = episode.raised_at > self._noted.get(episode.kind, -1)
            is_ours = (episode.end or now_s) >= self._until_s
            if is_new and is_ours and ALARMS[episode.kind].priority == Priority.HIGH:
                self._noted[episode.kind] = episode.raised_at
                self._unseen[episode.kind] = session.place_of(episode.start)
        self._until_s = now_s

    def shown(self, vitals: Vitals) -> list[Alarm]:
        """The most urgent first. One that is over says when it was."""
        present = alarms_of(vitals.kinds)
        if present and present[0].priority == Priority.HIGH:
            return present
        past = [
            alarm._replace(title=f"{alarm.title} at {clock_words(self._unseen[kind])}")
            for kind, alarm in ALARMS.items()
            if kind in self._unseen
        ]
        return past[:1] + present
