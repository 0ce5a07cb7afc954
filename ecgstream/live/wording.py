"""How the displays put a rhythm into words, and how urgent each is."""

from enum import IntEnum
from typing import NamedTuple

from ecgstream.live.session import WRONG_RATE, Vitals

DISCLAIMER = "Not a medical device"
FREQUENT_PVCS_PER_MINUTE = 6


class Priority(IntEnum):
    TECHNICAL = 1
    MEDIUM = 2
    HIGH = 3


class Alarm(NamedTuple):
    title: str
    priority: Priority


# Most urgent first.
ALARMS = {
    "vf": Alarm("Ventricular fibrillation", Priority.HIGH),
    "asystole": Alarm("Asystole", Priority.HIGH),
    "vt": Alarm("Ventricular tachycardia", Priority.HIGH),
    "af": Alarm("Atrial fibrillation", Priority.MEDIUM),
    "bradycardia": Alarm("Bradycardia", Priority.MEDIUM),
    "tachycardia": Alarm("Tachycardia", Priority.MEDIUM),
    WRONG_RATE: Alarm("Wrong sampling rate", Priority.TECHNICAL),
    "no-signal": Alarm("No signal", Priority.TECHNICAL),
    "noise": Alarm("Noisy signal", Priority.TECHNICAL),
}


def alarms_on(vitals: Vitals) -> list[Alarm]:
    return [alarm for kind, alarm in ALARMS.items() if kind in vitals.kinds]


def rhythm_words(vitals: Vitals) -> str:
    if alarms := alarms_on(vitals):
        return "Rhythm unknown" if alarms[0].priority == Priority.TECHNICAL else alarms[0].title
    if vitals.heart_rate is None:
        return "Learning"
    return (
        "Frequent PVCs"
        if vitals.pvcs_per_minute >= FREQUENT_PVCS_PER_MINUTE
        else "No arrhythmia seen"
    )


def quality_words(vitals: Vitals, is_clipping: bool) -> str:
    if WRONG_RATE in vitals.kinds:
        return "wrong rate"
    if "no-signal" in vitals.kinds:
        return "none"
    return "noisy" if "noise" in vitals.kinds else "clipping" if is_clipping else "good"


def rate_words(heart_rate: float | None) -> str:
    return "---" if heart_rate is None else f"{heart_rate:.0f}"


def clock_words(seconds: float) -> str:
    minutes, seconds = divmod(int(max(0, seconds)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
