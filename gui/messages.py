"""Puts a message that was written for the command line into the window's terms."""

import re

MENU_ITEMS = {
    "--channel": "Source ▸ Channel",
    "--fs": "Source ▸ Sampling rate",
    "--fm": "Source ▸ FM carrier",
    "--species": "Source ▸ Species",
}
FLAG = re.compile(r"(?<!\S)--[a-z][a-z-]*")
CONDITION = re.compile(r"(if|for) [^,]+, ")


def without_flags(message: str, has_menus: bool = True) -> str:
    """A remedy that names a flag gives way to its menu item, if there is one that works."""
    cause, *remedies = message.split("; ")
    reworded = [part for remedy in remedies for part in _reworded(remedy, has_menus)]
    return "; ".join([cause, *dict.fromkeys(reworded)])


def _reworded(remedy: str, has_menus: bool) -> list[str]:
    if not (flags := FLAG.findall(remedy)):
        return [remedy]
    condition = found[0] if (found := CONDITION.match(remedy)) else ""
    return [f"{condition}see {MENU_ITEMS[f]}" for f in flags if f in MENU_ITEMS and has_menus]
