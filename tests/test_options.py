import inspect
import pickle
from dataclasses import FrozenInstanceError, fields

import pytest

from ecgstream import EcgStreamError, Pipeline
from ecgstream.detectors import METHODS, settings_of
from ecgstream.options import METHOD_OF_SETTING, Options
from ecgstream.writers.growing_wav import GrowingWav
from helpers import assert_refused, heart, invoke


def test_they_are_the_pipelines_own():
    owners = {setting: method for method in METHODS for setting in settings_of(method)}
    arguments = inspect.signature(Pipeline).parameters.keys() - {"fs", "trigger", "settings"}
    assert owners == METHOD_OF_SETTING
    assert {field.name for field in fields(Options)} == arguments | owners.keys()


@pytest.mark.parametrize(
    ("older", "newer", "merged"),
    [
        ({"method": "peaks"}, {"mains": 50}, {"method": "peaks", "mains": 50}),
        ({"method": "peaks"}, {"method": "adaptive"}, {"method": "adaptive"}),
        (
            {"share": 0.5, "hop_s": 0.1},
            {"method": "threshold"},
            {"method": "threshold", "share": 0.5},
        ),
        ({"limits": (40, 99)}, {"species": "rat"}, {"species": "rat"}),
        ({"limits": (40, 99)}, {"species": "human"}, {"species": "human", "limits": (40, 99)}),
        ({"fm": 19_000}, {"fm": None}, {}),
    ],
)
def test_newer_choices_win_and_take_along_what_went_with_the_older(older, newer, merged):
    assert (Options(**older) | Options(**newer)).arguments == merged


def test_they_are_frozen_and_reach_another_process_as_they_were_chosen():
    options = pickle.loads(pickle.dumps(Options(species="rat")))
    assert (options.arguments, options.method) == ({"species": "rat"}, "adaptive")
    with pytest.raises(FrozenInstanceError):
        options.method = "peaks"


@pytest.mark.parametrize(
    "stored",
    [{"method": 3}, {"limits": [40]}, {"limits": "ab"}, {"fm": "x"}, {"fs": 250}, {"self": 1}],
)
def test_damaged_ones_are_named(tmp_path, stored):
    (name,) = stored
    with pytest.raises(EcgStreamError, match=name):
        Options(**stored)
    with (tmp_path / "a.wav").open("wb") as file:
        GrowingWav(file, 360, "f4", {"unit": "", "options": stored}).write(heart("sinus:2")[0])
    assert_refused(invoke("detect", tmp_path / "a.wav"), "a.wav", f"stored {name} is damaged")
