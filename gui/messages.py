"""Puts a message that was written for the command line into the window's terms."""

import re

MENU_ITEMS = {
    "--channel": "Source ▸ Channel",
    "--fs": "Source ▸ Sampling rate",
    "--fm": "Source ▸ FM carrier",
    "--species": "Source ▸ Species",
}
FLAG = re.compile(r"(?<!\S)--[a-z][a-z-]*")


def without_flags(message: str) -> str:
    cause, *remedies = message.split("; ")
    flags = dict.fromkeys(FLAG.findall("; ".join(remedies)))
    items = [f"see {MENU_ITEMS[flag]}" for flag in flags if flag in MENU_ITEMS]
    return "; ".join([cause, *(remedy for remedy in remedies if not FLAG.search(remedy)), *items])
