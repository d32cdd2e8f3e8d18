"""Replaying recordings through a board, and comparing each window with the reference."""

import itertools
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ...core.dsp.segments import TrialTiming
from ...core.errors import ArmletError
from ...core.model.events import EVENT, as_events
from ...core.model.folder import load_model, model_hash
from ...core.model.model import Model, read_for
from ...core.output import PathLike
from ...core.progress import Progress, no_progress
from ...core.recordings.readers import Data
from ...core.recordings.recording import UNLABELLED, Dataset, Recording
from ...core.target import protocol
from ..emulator.emulation import emulate
from ..link.client import Client, DeviceInfo, LinkLost, PortGone, connect
from ..link.discovery import find_port
from ..link.replay import LeftReplay, Load
from .comparison import first_difference, words_in
from .event_replay import EventReplay
from .junit import write_junit
from .rig import DeviceUnderTest, load_rig
from .verdict import Mismatch, Verification

_FRUITLESS_RESTARTS = 3
_REPLUG_SECONDS = 10.0
_NOTICED_LAG_SECONDS = 0.5


def verify(
    model: PathLike,
    data: Data,
    *,
    port: str | None = None,
    firmware: PathLike | None = None,
    rig: PathLike | None = None,
    rate: float | None = None,
    baud: int = protocol.BAUD,
    emulator: str = "auto",
    real_time: bool = False,
    junit: PathLike | None = None,
    progress: Progress = no_progress,
) -> Verification:
    """Replay DATA through the board on `port`, an emulator of the build `firmware`, or each board of `rig`.

    With none of these, the board is the only one that is attached. `junit` is an XML file to write.
    """
    if sum(given is not None for given in (port, firmware, rig)) > 1:
        raise ArmletError("Say which board to verify, with one of --port, --firmware and --rig.")
    seats, loaded = load_rig(rig) if rig else [], load_model(model)
    dataset, results = read_for(loaded.pipeline, data, rate), list[Verification]()
    if loaded.decider.detector and dataset.labels:
        dataset = as_events(dataset, loaded.labels[EVENT], must_occur=False)
    for seat in seats or [
        DeviceUnderTest(port=port, firmware=str(firmware) if firmware else None, baud=baud, emulator=emulator)
    ]:
        check = _Check(loaded, dataset, seat, real_time, progress)
        results.append(check.run(forgives=bool(seats)))
    result = _summed(results) if seats else results[0]
    result.notes[:0] = dataset.notes
    if junit:
        write_junit(results, junit)
    return result


def _summed(boards: list[Verification]) -> Verification:
    counts = ("decisions", "mismatches", "lost", "resent", "bad_frames", "labelled", "restarts")
    totals = {name: sum(getattr(board, name) for board in boards) for name in counts}
    return replace(Verification(passed=all(board.passed for board in boards), boards=boards), **totals)


class _Check:
    """Of one board. It outlasts a connection, and goes on from the recording that was broken off."""

    def __init__(
        self, model: Model, dataset: Dataset, seat: DeviceUnderTest, real_time: bool, progress: Progress
    ) -> None:
        self._model, self._seat, self._real_time, self._progress = model, seat, real_time, progress
        self._left, self._compared = list(dataset.recordings), 0
        """The recordings to come, and how many windows of the first have been compared."""
        frames = (model.pipeline.scale.frames(recording.samples) for recording in dataset.recordings)
        self._total = sum(len(model.pipeline.decision_samples(each)) for each in frames)
        self._hash, self._loads, self._right, self._behind = model_hash(model), list[Load](), 0, 0.0
        self._result = Verification(name=seat.name)

    def run(self, *, forgives: bool) -> Verification:
        """With `forgives`, a board that cannot be reached is a failure, and no error."""
        result, seat, running = self._result, self._seat, None
        with ExitStack() as stack:
            try:
                if seat.firmware:
                    running = stack.enter_context(emulate(seat.firmware, emulator=seat.emulator))
                    result.emulator = running.name
                self._persist(running and running.port)
            except ArmletError as error:
                if not (forgives or running or result.board or isinstance(error, LinkLost)):
                    raise
                crash = running and running.fault
                result.problems.append(
                    f"The firmware crashed: {crash}. Build it again." if crash else str(error)
                )
        self._conclude()
        return result

    def _persist(self, emulated: str | None) -> None:
        result, seat, fruitless, replugged_by = self._result, self._seat, 0, 0.0
        while True:
            before = result.decisions
            try:
                result.port = emulated or find_port(
                    seat.port or seat.serial, seat.baud, seat.serial is not None
                )
                with connect(result.port, seat.baud, seat.lines) as client:
                    self._converse(client)
                return
            except (LeftReplay, PortGone) as error:
                fruitless = fruitless + 1 if result.decisions == before else 0
                if fruitless >= _FRUITLESS_RESTARTS or (emulated and isinstance(error, PortGone)):
                    raise
                result.restarts, replugged_by = result.restarts + 1, time.monotonic() + _REPLUG_SECONDS
            except ArmletError as error:
                if isinstance(error, LinkLost) or time.monotonic() > replugged_by:
                    raise
                time.sleep(0.2)

    def _converse(self, client: Client) -> None:
        result = self._result
        try:
            greeting = client.greet()
            result.board = greeting.board
            if greeting.model_hash != self._hash:
                result.problems.append(_other_model(greeting, self._hash))
                return
            while self._left:
                self._compare(EventReplay(client, greeting, real_time=self._real_time), self._left[0])
                self._left, self._compared = self._left[1:], 0
        finally:
            result.resent += client.resent
            result.bad_frames += client.decoder.bad_frames

    def _compare(self, replay: EventReplay, recording: Recording) -> None:
        model, result, timing = self._model, self._result, self._model.pipeline.timing
        frames = model.pipeline.scale.frames(recording.samples)
        trace, truths = model.trace(frames), timing.shared_code(recording.codes_in(model.labels))
        columns = None if self._real_time else [column.name for column in model.pipeline.columns]
        is_activity = isinstance(timing, TrialTiming)
        if is_activity and model.has_events:  # What the board finds need not lie within a label.
            truths = np.full(len(trace.samples), UNLABELLED)
        answers = enumerate(
            replay.activities(frames, trace.samples) if is_activity else replay.answers(frames, timing)
        )
        for window, packet in itertools.islice(answers, self._compared, None):
            difference = first_difference(packet, trace, window, model, columns)
            if difference := difference or replay.event_difference(trace, window):
                sample = recording.start + int(trace.samples[window])
                mismatch = Mismatch(recording.source, result.decisions, sample, *difference)
                result.first_mismatch = result.first_mismatch or mismatch
                result.mismatches += 1
            if truths[window] != UNLABELLED:
                scores = [] if self._real_time else words_in(packet)[: len(model.labels)]
                answer = np.argmax(scores) if scores else packet.fields.get("class_index")
                result.labelled, self._right = (
                    result.labelled + 1,
                    self._right + int(answer == truths[window]),
                )
            result.decisions, self._compared = result.decisions + 1, window + 1
            if result.decisions % 20 == 0:
                self._progress(f"Verifying {result.name}".strip(), result.decisions, self._total)
        if is_activity and model.has_events and replay.finds_more(frames):
            result.problems.append(
                f"The board finds an activity at the end of {recording.source}, and the reference none."
            )
        self._behind = max(self._behind, replay.behind)
        self._loads += filter(None, [replay.load()])

    def _conclude(self) -> None:
        result, loads = self._result, self._loads
        result.lost = self._total - result.decisions
        result.accuracy = self._right / result.labelled if result.labelled else None
        if timed := sum(load.decisions for load in loads):
            result.latency_ms = sum(load.latencies for load in loads) / timed / 1000
            result.longest_latency_ms = max(load.longest for load in loads) / 1000
            result.missed_deadlines = sum(load.late for load in loads)
        if self._behind > _NOTICED_LAG_SECONDS:
            result.notes.append(
                f"The replay fell {self._behind:.1f} s behind real time. The line needs a higher --baud, or "
                "the board or this computer is too slow."
            )
        result.passed = not (result.mismatches or result.lost or result.problems)


def _other_model(greeting: DeviceInfo, wanted: str) -> str:
    held = greeting.model_hash[:16]
    if greeting.built_hash == wanted:
        return (
            f"The board holds the calibration {held} of this model. Verify the calibrated model, or go back "
            "to this one with 'armlet calibrate MODEL --port PORT'."
        )
    return (
        f"The firmware was built from another model: it holds {held}, not {wanted[:16]}. "
        "Run 'armlet build' on this model, and flash or emulate that."
    )
