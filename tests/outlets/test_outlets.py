import math
import os
import threading
from itertools import islice

import pytest

from ecgstream.outlets.base import Outlet
from ecgstream.outlets.courier import Courier, Message
from helpers import Clock, assert_refused, invoke, spawn, wait_until


class Recording(Outlet):
    title = "the test outlet"

    def __init__(self, clock):
        self.clock, self.sent, self.is_free = clock, [], threading.Event()
        self.is_free.set()

    def send(self, marker, moment):
        self.is_free.wait()
        self.sent.append((marker, moment, self.clock.now))

    def close(self):
        pass


def test_a_serial_box_gets_a_one_and_a_zero_for_each_beat(wav, port, patient):
    result = invoke(
        "detect", wav[0], "--speed", 4, "--duration", 10, "--send", f"serial:{port.name}"
    )
    with open(port.board, "rb", closefd=False) as box:
        os.write(port.port, b"end")
        assert box.read(2 * sum(wav[1] < 10) + 3) == b"\1\0" * sum(wav[1] < 10) + b"end"
    assert result.stdout.count("trigger") == sum(wav[1] < 10)


def test_a_box_that_vanishes_is_reported_and_taken_up_again(wav, port, patient):
    with spawn(
        "detect", wav[0], "--loop", "--speed", 3, "--send", f"serial:{port.name}"
    ) as process:
        os.read(port.board, 1)
        port.unplug()
        assert "has stopped" in process.stderr.readline()
        port.plug_in()
        assert os.read(port.board, 1) == b"\1"
        assert "is back" in process.stderr.readline()
        assert len(list(islice((line for line in process.stdout if "trigger" in line), 4))) > 3
        process.terminate()
        process.communicate()


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr("ecgstream.outlets.courier.time", clock := Clock())
    return clock


def test_a_delayed_trigger_is_never_early_and_holds_no_marker_back(clock):
    outlet, now = Recording(clock), clock.now
    courier = Courier(outlet, print)
    courier.post(Message(now + 0.4, now + 60, "trigger", now))
    clock.now = now + 0.399
    courier.post(Message(clock.now, 0, "beat", now))
    wait_until(lambda: outlet.sent)
    assert [marker for marker, *_ in outlet.sent] == ["beat"]
    clock.now = now + 0.4
    wait_until(lambda: len(outlet.sent) == 2)
    courier.close()
    assert [marker for marker, *_ in outlet.sent] == ["beat", "trigger"]
    assert outlet.sent[1][2] >= now + 0.4


def test_a_blocked_outlet_is_reported_and_its_stale_triggers_are_dropped(clock):
    outlet, notes = Recording(clock), []
    courier = Courier(outlet, notes.append)
    outlet.is_free.clear()
    courier.post(Message(0, math.inf, "trigger", 1))

    def is_reported():
        courier.post(Message(1, clock.now, "trigger", 2))
        clock.sleep(0.5)
        return notes

    wait_until(is_reported)
    outlet.is_free.set()
    wait_until(lambda: outlet.sent)
    courier.close()
    assert "is blocked" in notes[0]
    assert [moment for _, moment, _ in outlet.sent] == [1]


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (["--send", "pigeon"], "serial:PORT"),
        (["--send", "serial"], "serial:PORT"),
        (["--send", "serial:/dev/nothing"], "plug"),
        (["--send-delay", 50], "--send"),
    ],
)
def test_a_wrong_outlet_is_refused(wav, options, remedy):
    assert_refused(invoke("detect", wav[0], *options), remedy)
