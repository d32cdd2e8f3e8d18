"""The link, on a line that does what lines do."""

import itertools
import os
import socket
import time
from xml.etree import ElementTree

import pytest
from support.link import (
    FAULTS,
    address_of,
    fuzz,
    in_a_thread,
    live_faults,
    native_board,
    proxy,
    pump,
    replay_faults,
    serving,
    soak,
)

from armlet import api
from armlet.core.target import protocol
from armlet.hostlink.link import client, discovery, ports
from armlet.hostlink.link.frames import encode


@pytest.fixture
def frames(model, recording, tmp_path):
    played = api.load_model(model).pipeline.scale.frames(api.read(recording).recordings[0].samples)
    played.astype("<i2").tofile(tmp_path / "signal")
    return played


def test_a_replay_comes_through_every_kind_of_fault(native, model, recording, impatient):
    with native_board(native) as port:
        faults = replay_faults(port, model, recording, seed=0, every=5)
    assert faults.keys() == FAULTS.keys()
    assert faults.total() > 150


def test_live_losses_are_counted_exactly(native, model, frames, tmp_path):
    with native_board(native, signal=tmp_path / "signal") as port:
        assert live_faults(port, model, frames, seed=0, every=4, count=1000).total() > 200


@pytest.mark.parametrize("seed", range(2))
def test_both_parsers_survive_fuzzing(native, seed):
    assert fuzz(native, seed, 2000) > 1000


def test_every_counter_wraps_in_step(native, model, frames, tmp_path):
    assert list(soak(native, model, frames, tmp_path, windows=1000, before_wrap=300)) == [397, 797, 1197]


def at_turns(turns, fault):
    count = itertools.count()
    return lambda data: fault(data) if next(count) in turns else data


def unplug(data):
    raise OSError


def test_a_replay_outlasts_an_unplugging_and_a_reset(native, model, recording, impatient):
    reset = at_turns({200}, lambda data: encode(protocol.STOP) + data)
    with native_board(native) as port, proxy(port, reset, at_turns({50}, unplug)) as faulty:
        result = api.verify(model, recording, port=faulty)
    assert (result.passed, result.decisions, result.restarts) == (True, 397, 2)


def test_a_board_that_keeps_resetting_fails(native, model, recording, tmp_path, impatient):
    reset = at_turns(range(40, 10_000, 40), lambda data: encode(protocol.STOP) + data)
    with native_board(native) as port, proxy(port, reset) as faulty:
        result = api.verify(model, recording, port=faulty, junit=tmp_path / "out.xml")
    assert not result.passed
    assert result.lost == 397 - result.decisions > 300
    assert "keeps leaving the replay" in ElementTree.parse(tmp_path / "out.xml").find("*/*/failure").text


def test_a_host_that_stalls_goes_on(firmware, model, recording):
    with api.emulate(firmware, speed=1000) as emulator:

        def stall(name, done, total):
            played = emulator.machine._played
            while done == 100 and played <= emulator.machine._played < played + 7000:
                time.sleep(0.01)

        result = api.verify(model, recording, port=emulator.port, progress=stall)
    assert (result.passed, result.decisions) == (True, 397)
    assert result.restarts


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"", "Check that the board is powered"),
        (b"\xf8\x80\x00", "another --baud or runs other firmware"),
        (encode(protocol.GREETING, **dict.fromkeys(protocol.GREETING.types, 9)), "speaks protocol 9"),
    ],
)
def test_a_board_that_does_not_speak_our_protocol(answer, cause, impatient):
    def serve(near, done):
        while near.recv(99):
            near.sendall(answer)

    with serving(serve) as port, pytest.raises(api.ArmletError, match=cause):  # noqa: SIM117
        with client.connect(port, patience=1) as link:
            link.greet()


def test_a_wrong_baud_rate_is_found(native, terminal, monkeypatch):
    import termios

    near, name = terminal

    def garble(data):
        return data if termios.tcgetattr(near)[4] == termios.B921600 else b""

    with (
        native_board(native) as port,
        socket.create_connection(address_of(port)) as far,
        in_a_thread(lambda done: pump(near, far.fileno(), garble, garble, done)),
        pytest.raises(api.ArmletError, match="Give --baud 921600"),
        client.connect(name, patience=0.3) as link,
    ):
        link.greet()


def test_a_busy_or_forbidden_port_is_explained(terminal, monkeypatch):
    with client.connect(terminal[1]), pytest.raises(api.ArmletError, match="another program holds it"):
        ports.open_port(terminal[1], 115200)

    def forbid(*_):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(api.ArmletError, match="join the group 'dialout'"):
        patch.setattr(os, "open", forbid)
        ports.open_port(terminal[1], 115200)


@pytest.mark.parametrize(("usb", "dtr"), [("2e8a:000a", True), ("1a86:7523", False), ("1234:5678", True)])
def test_dtr_and_rts_suit_the_board(usb, dtr, monkeypatch):
    monkeypatch.setattr(ports, "usb_ports", lambda: [ports.Port("loop://", usb, "", "")])
    with ports.open_port("loop://", 115200) as port:
        assert (port.dsr, port.cts) == (dtr, False)


def test_a_port_is_found_by_its_usb_id_and_greeting(native, monkeypatch):
    heard = []
    with (
        native_board(native) as board,
        native_board(native) as second,
        serving(lambda near, done: near.recv(99)) as mute,
        serving(lambda near, done: heard.append(1)) as stranger,
    ):
        attached = [ports.Port(stranger, "1234:5678", "S", ""), ports.Port(mute, "0403:6001", "M", "")]
        for module in (ports, discovery):
            monkeypatch.setattr(module, "usb_ports", lambda: attached)
        with pytest.raises(api.ArmletError, match="No board was found"):
            discovery.find_port(None)
        attached.append(ports.Port(board, "2e8a:000a", "A", ""))
        assert discovery.find_port(None) == board
        attached.append(ports.Port(second, "0483:374b", "B", ""))
        with pytest.raises(api.ArmletError, match="Several boards answer"):
            discovery.find_port("auto")
        assert discovery.find_port("B") == second
        assert not heard
