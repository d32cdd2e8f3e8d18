"""A board's samples on one time axis across resets, read up to a given index."""

from collections.abc import Iterator

from ...core.errors import LinkError
from .connection import Event, require_signal
from .display import Display
from .run import Frames, Run
from .state import MonitorState

_PAUSE_SECONDS = 2
"""Put between two runs, which is what makes them two recordings when they are read."""


class Restarted(Exception):
    """The board was reset or reconnected in the middle of a read."""


class SampleStream:
    def __init__(self, events: Iterator[Event], state: MonitorState, display: Display) -> None:
        self._events, self._state, self._display = events, state, display
        state.handle(next(events))
        require_signal(state.run, "recording")
        self.device_info = state.run.device_info
        self.position = self._origin = 0
        self._held: Frames | None = None

    def until(self, stop: int) -> Iterator[Frames]:
        """Lost samples leave a gap in `first`."""
        while self.position < stop:
            frames = self._held or self._next()
            room = max(0, stop - frames.first)
            now, later = frames.values[:room], frames.values[room:]
            self._held = Frames(frames.first + len(now), later) if len(later) else None
            self.position = min(stop, frames.stop)
            if len(now):
                yield Frames(frames.first, now)

    def _next(self) -> Frames:
        while True:
            self._state.handle(event := next(self._events))
            self._display.refresh()
            if isinstance(event, Frames):
                return Frames(self._origin + event.first, event.values)
            if isinstance(event, Run):
                if event.device_info != self.device_info:
                    raise LinkError("The board came back with other firmware. Record again, to a new file.")
                self.position = self._origin = self.position + round(_PAUSE_SECONDS * self.device_info.rate)
                raise Restarted
