"""The list of episodes."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from ecgstream.display import wording
from ecgstream.events import Episode
from ecgstream_gui.banner import COLOURS


class EventList(QListWidget):
    """In order of time. Choosing an event gives its episode."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.episodes: tuple[Episode, ...] = ()
        self._latest: Episode | None = None
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(lambda _: self._choose(self.currentRow()))

    def draw(self, episodes: tuple[Episode, ...]) -> None:
        if episodes == self.episodes:
            return
        row, scrolled = self.currentRow(), self.verticalScrollBar().value()
        current = self.episodes[row] if row >= 0 else None
        self.episodes = episodes
        self.clear()
        for episode in episodes:
            alarm = wording.ALARMS[episode.kind]
            item = QListWidgetItem(f"{wording.clock_words(episode.start)}  {alarm.title}")
            item.setForeground(QColor(COLOURS[alarm.priority]).lighter(125))
            self.addItem(item)
            if current and (episode.kind, episode.raised_at) == (current.kind, current.raised_at):
                self.setCurrentItem(item)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)

    def follow(self, now_s: float) -> None:
        """Bring each new alarm into view, whichever row was clicked before."""
        raised = [episode for episode in self.episodes if episode.raised_at <= now_s]
        latest = max(raised, key=lambda episode: episode.raised_at, default=None)
        if latest and latest._replace(end=None) != self._latest:
            self._latest = latest._replace(end=None)
            self.scrollToItem(self.item(self.episodes.index(latest)))

    def step(self, rows: int, from_s: float) -> None:
        """To an earlier or later event: from the chosen one, or else from this time."""
        before = sum(episode.start <= from_s for episode in self.episodes)
        row = self.currentRow() if self.currentRow() >= 0 else before - (rows > 0)
        if 0 <= row + rows < self.count():
            self._choose(row + rows)

    def let_go(self) -> None:
        self.setCurrentRow(-1)

    def _choose(self, row: int) -> None:
        self.setCurrentRow(row)
        self.chosen.emit(self.episodes[row])
