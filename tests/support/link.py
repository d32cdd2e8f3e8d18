"""Faulty lines, and the firmware built for this computer. benchmarks/endurance.py runs these for longer."""

import contextlib
import itertools
import os
import select
import socket
import subprocess
import threading
import zlib
from collections import Counter

import numpy as np
from cobs import cobs

from armlet import api
from armlet.core.model.model import Tracer
from armlet.core.target import protocol
from armlet.export.build.firmware import write_firmware_core
from armlet.hostlink.link.client import connect
from armlet.hostlink.link.frames import Decoder, encode
from support.common import ROOT, SANITIZED, need_tool

CHATTER = b"ets Jun  8 2016 00:22:57\r\nrst:0x1 (POWERON_RESET)\r\n"
FAULTS = {
    "flipped": lambda data, at, random: (
        data[:at] + bytes([data[at] ^ 1 << random.integers(8)]) + data[at + 1 :]
    ),
    "dropped": lambda data, at, random: data[:at] + data[at + 1 :],
    "doubled": lambda data, at, random: data[: at + 1] + data[at:],
    "inserted": lambda data, at, random: data[:at] + random.bytes(1) + data[at:],
    "chatter": lambda data, at, random: data[:at] + CHATTER + data[at:],
    "frame dropped": lambda data, at, random: b"",
    "frame doubled": lambda data, at, random: data + data,
}


class Spoiler:
    """Spoils one frame in so many, in the same way however the bytes arrive."""

    def __init__(self, seed, every):
        self.random, self.every, self.rest = np.random.default_rng(seed), every, b""
        self.log, self.frames = [], 0

    def __call__(self, data):
        *frames, self.rest = (self.rest + data).split(b"\0")
        return b"".join(self.spoil(b"\0" + frame + b"\0") for frame in frames if frame)

    def spoil(self, frame):
        self.frames += 1
        if self.random.integers(self.every):
            return frame
        kind = str(self.random.choice(list(FAULTS)))
        self.log.append((kind, self.frames))
        return FAULTS[kind](frame, self.random.integers(len(frame)), self.random)


def address_of(port):
    return "127.0.0.1", int(port.rpartition(":")[2])


def pump(near, far, to_board, to_host, done):
    """Between two file descriptors, until either ends."""
    with contextlib.suppress(OSError):
        while not done.is_set():
            for ready in select.select([near, far], [], [], 0.05)[0]:
                if not (data := os.read(ready, 4096)):
                    return
                os.write(*((far, to_board(data)) if ready == near else (near, to_host(data))))


@contextlib.contextmanager
def in_a_thread(work):
    done = threading.Event()
    thread = threading.Thread(target=work, args=[done], daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextlib.contextmanager
def serving(serve):
    """Yields a port. `serve` gets each connection to it in turn."""
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def accept(done):
            while not done.is_set():
                if select.select([listener], [], [], 0.05)[0]:
                    with listener.accept()[0] as near:
                        near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        serve(near, done)

        with in_a_thread(accept):
            yield f"socket://127.0.0.1:{listener.getsockname()[1]}"


def proxy(port, to_board=bytes, to_host=bytes):
    """A filter that raises OSError pulls the plug."""

    def serve(near, done):
        with socket.create_connection(address_of(port)) as far:
            far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            pump(near.fileno(), far.fileno(), to_board, to_host, done)

    return serving(serve)


def native_firmware(model, folder, name="native", flags=SANITIZED):
    need_tool("cc")
    write_firmware_core(api.load_model(model), name, folder)
    sources = [path for path in folder.glob("*.c") if path.name != "queue.c"]
    command = [
        "cc",
        *flags,
        f"-I{folder}",
        *sources,
        ROOT / "tests/support/c/native_board.c",
        "-o",
        folder / "program",
    ]
    subprocess.run(command, check=True)
    return folder / "program"


def environment(**settings):
    return os.environ | {name.upper(): str(value) for name, value in settings.items()}


def native_board(program, **settings):
    """Each connection powers it up anew."""

    def serve(near, done):
        subprocess.run(program, stdin=near, stdout=near, env=environment(**settings))

    return serving(serve)


def framed(body):
    return b"\0" + cobs.encode(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0"


def fuzz(program, seed, rounds):
    """Both parsers get the same noise, mangled frames and odd messages. Returns how many frames were bad."""
    random, parts = np.random.default_rng(seed), [encode(protocol.START, run=1, replay=1, detail=1)]
    for _ in range(rounds):
        message = protocol.MESSAGES[random.integers(len(protocol.MESSAGES))]
        fields = {name: int(random.choice([0, 1, 1, 255])) for name in message.types}
        frame = encode(message, random.bytes(random.integers(protocol.STORE_BYTES + 1)), **fields)
        spoilt = FAULTS[random.choice(list(FAULTS))](frame, random.integers(len(frame)), random)
        odd = framed(bytes([random.integers(12)]) + random.bytes(random.integers(70)))
        parts.append([frame, spoilt, odd, random.bytes(random.integers(600)) + b"\0"][random.integers(4)])
    sent = b"".join(parts) + encode(protocol.START, run=7, replay=1, detail=0)
    ours, cuts = Decoder(), np.sort(random.integers(len(sent), size=rounds)).tolist()
    packets = [p for a, b in itertools.pairwise([0, *cuts, len(sent)]) for p in ours.feed(sent[a:b])]
    assert packets == Decoder().feed(sent)
    assert packets[-1].fields["run"] == 7
    answers = Decoder()
    last = answers.feed(subprocess.check_output(program, input=sent))[-1]
    assert (last.fields["run"], last.fields["next"], answers.bad_frames) == (7, 0, 0)
    unsound = sum(not _is_sound(frame) for frame in sent.split(b"\0") if frame)
    assert last.fields["bad_frames"] == unsound <= ours.bad_frames
    return unsound


def _is_sound(frame):
    with contextlib.suppress(cobs.DecodeError):
        raw = cobs.decode(frame)
        return len(raw) > 4 and zlib.crc32(raw) == 0x2144DF1C
    return False


def replay_faults(port, model, data, seed, every):
    """Returns the faults that a verification came through."""
    out, back = Spoiler(seed, every), Spoiler(seed + 1, every)
    with proxy(port, out, back) as faulty:
        result = api.verify(model, data, port=faulty)
    assert result.passed, result
    assert result.resent, result
    assert result.bad_frames, result
    return Counter(kind for kind, _ in out.log + back.log)


def live_faults(port, model, frames, seed, every, count):
    """Every decision that gets through is the reference's, and every other one is counted."""
    back = Spoiler(seed, every)
    with proxy(port, to_host=back) as faulty, contextlib.closing(api.monitor(faulty)) as decisions:
        live = list(itertools.islice(decisions, count))
    loaded, timing = api.load_model(model), api.load_model(model).pipeline.timing
    trace = loaded.trace(np.resize(frames, (live[-1].sample + 1, frames.shape[1])))
    for received, decision in enumerate(live, 1):
        window = timing.count(decision.sample + 1) - 1
        assert decision.label == loaded.labels[trace.classes[window]]
        assert decision.confidence * 32768 == trace.confidences[window]
        assert decision.lost == window + 1 - received
    assert live[-1].lost
    return Counter(kind for kind, position in back.log if position <= window)


def soak(program, model, frames, folder, windows, before_wrap):
    """Plays `frames` in a loop, every counter starting so far before its wrap. Yields after each loop."""
    loaded, skip = api.load_model(model), 2**32 - before_wrap
    frames.astype("<i2").tofile(folder / "signal")
    with native_board(program, signal=folder / "signal", skip=skip) as port, connect(port) as client:
        client.start(replay=False, detail=False, extras=["vitals"])
        packets = iter(lambda: client.receive(30), None)
        tracer, number = Tracer(loaded), 0
        while number < windows:
            trace = tracer.push(frames)
            for sample, code, confidence in np.column_stack(
                [trace.samples, trace.classes, trace.confidences]
            ):
                while (packet := next(packets)).message is not protocol.DECISION:
                    assert not any(packet.fields.get(name) for name in ("dropped", "bad_frames", "late"))
                wanted = (skip + number) % 2**32, (skip + sample) % 2**32, confidence, code
                assert tuple(packet.fields.values())[1:] == wanted
                number += 1
            yield number
