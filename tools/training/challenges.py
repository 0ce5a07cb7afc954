"""Scores the two challenge sets, whose labels judge a whole record."""

from collections import Counter
from collections.abc import Iterable

from ecgstream import analyze
from training.corpus import Record

ALARM_S = 300.0
# The challenge's event lies within the ten seconds before its alarm.
ALARM_LOOK_BACK_S = 10.0
ALARM_KINDS = {"Asystole": "asystole", "Bradycardia": "bradycardia", "Tachycardia": "tachycardia"}


def _shares(flags: Iterable[tuple[str, bool]]) -> str:
    counts = Counter(flags)
    groups = sorted({group for group, _ in counts})
    totals = {group: counts[group, True] + counts[group, False] for group in groups}
    return ", ".join(
        f"{group} {counts[group, True]}/{total} ({100 * counts[group, True] / total:.1f}%)"
        for group, total in totals.items()
    )


def af_flags(records: Iterable[Record]) -> str:
    """Per class of cinc2017, the records with an AF episode."""

    def is_flagged(record: Record) -> bool:
        return any(e.kind == "af" for e in analyze(record.signals[:, 0], record.fs).episodes)

    return _shares((record.verdict["rhythm"], is_flagged(record)) for record in records)


def repeats_alarm(record: Record) -> bool:
    """Is an episode of the alarm's kind on in its last seconds? Nothing after the alarm is read."""
    episodes = analyze(record.signals[: round(ALARM_S * record.fs), 0], record.fs).episodes
    kind = ALARM_KINDS[record.verdict["alarm"]]
    return any(
        e.kind == kind and (e.end or ALARM_S) > ALARM_S - ALARM_LOOK_BACK_S for e in episodes
    )


def alarms_repeated(records: Iterable[Record]) -> str:
    """Of cinc2015's true and false asystole and rate alarms, those that ecgstream raises too."""
    return _shares(
        ("true" if record.verdict["true"] == "1" else "false", repeats_alarm(record))
        for record in records
        if record.verdict["alarm"] in ALARM_KINDS
    )
