"""Which windows belong to an event, and how they merge into one."""

import numpy as np

from armlet.core.dsp.timing import Timing
from armlet.core.model.events import Detector, Event, EventMerger, window_classes


def test_a_window_needs_a_quarter_of_an_event_and_at_its_end_a_half():
    codes = np.repeat([0, 1, 0], [20, 12, 20])
    starts = np.flatnonzero(window_classes(Timing(100, 8, 1), codes))
    assert starts.tolist() == list(range(14, 29))  # 2 of 8 samples in, until 4 of 8 are left.


def test_windows_merge_across_a_lull_and_a_flicker_is_dropped():
    merger = EventMerger(Detector(0, pause=3, shortest=2), Timing(100, 40, 10))
    classes = [0, 1, 1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 1]
    events = [merger.push(39 + 10 * n, code, 7 * n % 10) for n, code in enumerate(classes)]
    assert {n: event for n, event in enumerate(events) if event.duration} == {8: Event(40, 30, 7, 1)}
    assert merger.close() == Event(160, 10, 8, 1)
