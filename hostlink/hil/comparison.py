"""Comparing a board's answer with the reference, stage by stage."""

from typing import NamedTuple

import numpy as np

from ...core.model.model import Model, Trace
from ..link.frames import Packet


class Difference(NamedTuple):
    stage: str
    item: str
    expected: int
    received: int | None


def words_in(packet: Packet) -> list[int]:
    return np.frombuffer(packet.tail, "<i4", len(packet.tail) // 4).tolist()


def first_difference(
    packet: Packet, trace: Trace, window: int, model: Model, columns: list[str] | None
) -> Difference | None:
    """With no `columns`, the packet holds no features and scores."""
    if packet.fields.get("sample") != trace.samples[window]:
        return Difference("decision", "sample", int(trace.samples[window]), packet.fields.get("sample"))
    words = words_in(packet)
    stages = []
    if columns is not None:
        classes, end = len(model.labels), len(model.labels) + len(columns)
        stages.append(("features", columns, trace.features[window].tolist(), words[classes:end]))
        stages.append(("scores", model.labels, trace.scores[window].tolist(), words[:classes]))
        words = words[end:]
    count = 3 if model.decider.effort else 2
    wanted = [int(values[window]) for values in (trace.classes, trace.confidences, trace.efforts)]
    decided = [packet.fields["class_index"], packet.fields["confidence"], *words]
    stages.append(("decision", ("class", "confidence", "effort")[:count], wanted[:count], decided[:count]))
    for stage, items, expected, received in stages:
        if expected != received:
            padded = received + [None] * (len(expected) - len(received))
            rows = zip(items, expected, padded, strict=True)
            return next(Difference(stage, *row) for row in rows if row[1] != row[2])
    return None
