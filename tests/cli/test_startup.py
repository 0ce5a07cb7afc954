import subprocess
import sys

import pytest

from ecgstream.cli import names
from ecgstream.detectors import METHODS
from ecgstream.dsp.frontend import MAX_INPUT_HZ, MIN_INPUT_HZ
from ecgstream.dsp.hum import MAINS_HZ
from ecgstream.simulation import RHYTHMS
from ecgstream.writers import WRITERS


@pytest.mark.parametrize(
    "arguments",
    ["--help", "--version", "monitor --help", "detect", "detect a --method x", "report a"],
)
def test_help_and_usage_errors_import_nothing_slow(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "ecgstream", *arguments.split()]
    imported = subprocess.run(command, capture_output=True, text=True).stderr
    assert "click" in imported
    assert [name for name in ("numpy", "scipy", "rich", "PySide6") if name in imported] == []


def test_the_choices_on_offer_are_those_that_exist():
    offered = names.METHODS, names.MAINS, names.FORMATS, names.RHYTHMS
    assert offered == tuple(map(tuple, (METHODS, MAINS_HZ, WRITERS, RHYTHMS)))
    assert names.RATE_RANGE_HZ == (MIN_INPUT_HZ, MAX_INPUT_HZ)
