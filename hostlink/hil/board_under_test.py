"""What the pytest fixture `board` gives."""

import contextlib
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.dsp.timing import Timing
from ...core.errors import ArmletError
from ...core.model.postprocessing import NO_CLASS
from ...core.output import PathLike
from ...core.recordings.readers import Data
from ..link.client import Client, DeviceInfo, connect
from ..link.health import Health, check_health
from ..link.replay import Replay
from ..live.monitoring import LiveDecision, monitor
from .rig import DeviceUnderTest
from .verdict import Verification
from .verification import verify


@dataclass(frozen=True)
class BoardUnderTest:
    """The port is open only during a call, so a test may also use it by itself."""

    port: str
    seat: DeviceUnderTest

    @property
    def greeting(self) -> DeviceInfo:
        with self._connect() as client:
            return client.greet()

    def verify(self, model: PathLike, data: Data, **options: Any) -> Verification:
        return verify(model, data, port=self.port, baud=self.seat.baud, **options)

    def replay(self, frames: Any) -> list[str]:
        """The label that the board gives each window of int16 frames. It is empty for no class."""
        with self._connect() as client:
            greeting, frames = client.greet(), np.asarray(frames)
            if frames.shape[1:] != (greeting.channels,) or not np.array_equal(
                frames, frames.astype(np.int16)
            ):
                raise ArmletError(f"Give rows of {greeting.channels} whole numbers from -32768 to 32767.")
            timing, labels = (
                Timing(greeting.rate, greeting.window, greeting.hop),
                dict(enumerate(greeting.labels)),
            )
            answers = Replay(client, greeting, real_time=False).answers(frames, timing)
            return [labels.get(answer.fields.get("class_index", NO_CLASS), "") for answer in answers]

    def decisions(self, count: int) -> list[LiveDecision]:
        """The next ones from its own converter."""
        with contextlib.closing(monitor(self.port, self.seat.baud)) as live:
            return list(itertools.islice(live, count))

    def health(self) -> Health:
        with self._connect() as client:
            return check_health(client)

    def _connect(self) -> contextlib.AbstractContextManager[Client]:
        return connect(self.port, self.seat.baud, self.seat.lines)
