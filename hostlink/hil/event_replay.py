"""A replay for models that find events and activities."""

from collections.abc import Iterator

from ...core.arrays import Ints
from ...core.model.model import Trace
from ...core.target import protocol
from ..link.frames import Packet, encode
from ..link.replay import Replay
from .comparison import Difference


class EventReplay(Replay):
    def activities(self, frames: Ints, ends: Ints) -> Iterator[Packet]:
        """The answer at the end of each activity, or any decision before. The last frame ends one too."""
        for end in ends.tolist():
            answer = self._send(frames, end)
            while self._sent <= end and answer.message is not protocol.DECISION:
                answer = self._send(frames, end)
            if self._sent == len(frames) and answer.message is not protocol.DECISION:
                answer = self._ask(encode(protocol.END, run=self._run), protocol.DECISION)
            yield answer

    def finds_more(self, frames: Ints) -> bool:
        """Whether the board decides on anything in the frames that are left."""
        if self._sent == len(frames):
            return False
        while self._sent < len(frames):
            if self._send(frames, len(frames) - 1).message is protocol.DECISION:
                return True
        self._ask(encode(protocol.RECALL), protocol.EVENT)  # No stale status comes after its answer.
        answer = self._client.request(encode(protocol.END, run=self._run), self._is_ours)
        return answer.message is protocol.DECISION

    def event_difference(self, trace: Trace, window: int) -> Difference | None:
        """Compares the event that this window ends, and at the last window the count of events."""
        if not trace.events or not (trace.events[window].duration or window == len(trace.events) - 1):
            return None
        received = self._ask(encode(protocol.RECALL), protocol.EVENT).fields
        events = [event for event in trace.events[: window + 1] if event.duration]
        expected = {"count": len(events)} | (events[-1]._asdict() if events else {})
        wrong = (name for name, value in expected.items() if received[name] != value)
        return next((Difference("event", name, expected[name], received[name]) for name in wrong), None)
