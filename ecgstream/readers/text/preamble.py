"""What the lines above a text table say about its rate and unit."""

import re

from ecgstream.dsp.frontend import MIN_INPUT_HZ
from ecgstream.errors import UnknownRateError

NUMBER = r"(?<![\w.])(\d{1,3} \d{3}\b|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
HERTZ = rf"{NUMBER}[\"', ]{{0,3}}(k?)(?:hz|hertz|sps|samples/s)"
RATE_WORDS = r"sampl\w*[ _]?(?:rate|freq\w*|at)|\b(?:fs|srate|sfreq)\b|abtast\w*|chantillonnage"
# In order of trust. A frequency that is not called a rate may be a filter's, or the mains'.
RATE_PATTERNS = [
    re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    for pattern in (
        rf"(?:{RATE_WORDS})[^\n,;]{{0,24}}?[\"',; ]{{0,3}}{HERTZ}",
        rf"(?:{RATE_WORDS})\w*[^\d\n]{{0,16}}?khz[^\d\n]{{0,6}}{NUMBER}(?P<kilo>)",
        rf"(?:{RATE_WORDS})[^\d\n]{{0,16}}{NUMBER}()",
        rf"^\W*(?:(?:e[ck]g|rate|freq\w*|data|signal|recorded|at)\W+)*{HERTZ}\W*$",
    )
]
INTERVAL = re.compile(rf"sampl\w* (?:interval|period)\D{{0,8}}{NUMBER} ?(m?)s", re.IGNORECASE)
UNIT = re.compile(r"^\W*(?:units?|einheit|unité)\W+([mnuµμ]?V)\b", re.IGNORECASE | re.MULTILINE)


def stated_unit(preamble: str) -> str:
    return found[1] if (found := UNIT.search(preamble)) else ""


def stated_rate(preamble: str) -> float | None:
    rates: set[float] = set()
    for pattern in RATE_PATTERNS:
        for number, kilo in pattern.findall(preamble):
            rates.add(_hertz(number, bool(kilo or pattern.groupindex)))
        preamble = pattern.sub("", preamble)
    for number, milli in [] if rates else INTERVAL.findall(preamble):
        if interval := _value(number):
            rates.add((1000 if milli else 1) / interval)
    if len(rates) > 1:
        listing = " and ".join(f"{rate:g}" for rate in sorted(rates)[:3])
        raise UnknownRateError(f"its preamble names {listing} Hz; give the true rate with --fs")
    return rates.pop() if rates else None


def _value(number: str) -> float:
    return float(number.replace(",", ".").replace(" ", ""))


def _hertz(number: str, is_kilo: bool) -> float:
    # No ECG is sampled at 1.000 Hz, so that separator groups thousands.
    is_grouped = _value(number) < MIN_INPUT_HZ and re.fullmatch(r"\d{1,2}[.,]\d{3}", number)
    return _value(number) * (1000 if is_kilo or is_grouped else 1)
