"""What a training run has finished, so that it can go on, and can vouch for its weights."""

import hashlib
import json
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from typing import Any

import click


class Logbook:
    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path, self._settings = folder / "training.json", settings
        stored = json.loads(self.path.read_text()) if self.path.exists() else {}
        if stored.get("settings", settings) != settings:
            raise click.UsageError(
                f"{folder} holds a run with {stored['settings']}; delete it, or give --work"
            )
        # By lesson, the SHA-256 of each file of weights that it made.
        self.lessons: dict[str, dict[str, str]] = stored.get("lessons", {})

    def forget_from(self, lesson: str | None) -> None:
        if lesson and f"{lesson}-scout" in self.lessons:  # its weights have replaced its scout's
            lesson = f"{lesson}-scout"
        self.lessons = dict(takewhile(lambda entry: entry[0] != lesson, self.lessons.items()))

    def note(self, lesson: str, networks: Iterable[str]) -> None:
        files = [self.path.with_name(f"{network}.npz") for network in networks]
        self.lessons[lesson] = {f.name: hashlib.sha256(f.read_bytes()).hexdigest() for f in files}
        content = {"settings": self._settings, "lessons": self.lessons}
        self.path.write_text(json.dumps(content, indent=1) + "\n")
