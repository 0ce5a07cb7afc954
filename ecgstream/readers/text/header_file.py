"""Tells a file that describes a recording from one that holds it."""

import re

from ecgstream.errors import EcgStreamError

LONGEST_HEADER_LINES = 1000
TITLE_WORDS = 3
NUMBERS_PER_WORD = 4
WORD = re.compile(r"[^\W\d_]{2,}\d*")
NUMBER = re.compile(r"(?<![\w.])\d[\d.]*")


def refuse_header_file(lines: list[str]) -> None:
    """A header has a new word for every few numbers, where a table has hundreds to a title."""
    if len(lines) > LONGEST_HEADER_LINES:
        return
    content = "\n".join(lines)
    words, numbers = set(WORD.findall(content)), NUMBER.findall(content)
    if len(words) > max(TITLE_WORDS, len(numbers) / NUMBERS_PER_WORD):
        raise EcgStreamError(
            "it holds settings or notes, but no table of numbers; "
            "if it describes a recording, give the file with the samples"
        )
