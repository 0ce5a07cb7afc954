import os
import threading
import time

import pytest

from ecgstream.outlets.base import Outlet
from ecgstream.outlets.courier import Courier, Message
from helpers import assert_refused, invoke, spawn, wait_until


class Recording(Outlet):
    title = "the test outlet"

    def __init__(self):
        self.sent, self.is_free = [], threading.Event()
        self.is_free.set()

    def send(self, marker, moment):
        self.is_free.wait()
        self.sent.append((marker, moment, time.perf_counter()))

    def close(self):
        pass


def test_a_serial_box_gets_a_one_and_a_zero_for_each_beat(wav, port):
    result = invoke(
        "detect", wav[0], "--speed", 4, "--duration", 10, "--send", f"serial:{port.name}"
    )
    assert os.read(port.board, 1000) == b"\1\0" * sum(wav[1] < 10)
    assert result.stdout.count("trigger") == sum(wav[1] < 10)


def test_a_box_that_vanishes_is_reported_and_taken_up_again(wav, port):
    with spawn(
        "detect", wav[0], "--loop", "--speed", 3, "--send", f"serial:{port.name}"
    ) as process:
        os.read(port.board, 1)
        port.unplug()
        assert "has stopped" in process.stderr.readline()
        port.plug_in()
        assert os.read(port.board, 1) == b"\1"
        assert "is back" in process.stderr.readline()
        process.terminate()
        assert process.communicate()[0].count("trigger") > 3


def test_a_delayed_trigger_is_never_early_and_holds_no_marker_back():
    outlet, now = Recording(), time.perf_counter()
    courier = Courier(outlet, print)
    courier.post(Message(now + 0.4, now + 60, "trigger", now))
    courier.post(Message(now, 0, "beat", now))
    courier.close()
    assert [marker for marker, *_ in outlet.sent] == ["beat", "trigger"]
    assert outlet.sent[1][2] >= now + 0.4


def test_a_blocked_outlet_is_reported_and_its_stale_triggers_are_dropped():
    outlet, notes = Recording(), []
    courier = Courier(outlet, notes.append)
    outlet.is_free.clear()
    courier.post(Message(0, time.perf_counter() + 60, "trigger", 1))

    def is_reported():
        courier.post(Message(1, time.perf_counter(), "trigger", 2))
        return notes

    wait_until(is_reported)
    outlet.is_free.set()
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
