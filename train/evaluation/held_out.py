"""Putting a fitted model to windows that it has not seen."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ...core.arrays import Array, Floats, Ints
from ...core.dsp.fixed_point import ONE
from ...core.model.model import Model
from ...core.recordings.recording import Dataset
from ..adaptation.unsupervised import adapt_model
from ..examples import Examples
from ..fitting import Fitted


@dataclass(frozen=True)
class Trial:
    """Arrays have an entry for each held-out window."""

    truth: Ints
    wearers: Array
    decided: Ints
    float_decided: Ints
    confidences: Floats
    settled: Ints
    """After rejection, vote and hold."""
    adapted: Ints
    """By the model adapted to other windows of the same wearer, if that was asked for."""

    @classmethod
    def of(cls, fitted: Fitted, held: Examples, features: Ints, adapt: bool) -> Self:
        model, scores = fitted.model, fitted.scores(held, features)
        decided = scores.argmax(1)
        return cls(
            held.classes,
            held.origins("subject"),
            decided,
            fitted.float_scores(held).argmax(1),
            model.classifier.probabilities(scores).max(1) / ONE,
            decided if model.decider.is_plain else _settled(model, held),
            _adapted(model, held) if adapt else decided,
        )

    @classmethod
    def joined(cls, trials: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(trial, spec.name) for trial in trials]) for spec in fields(cls)))

    def accuracy(self, decisions: Ints | None = None, wearer: str | None = None) -> float:
        is_right = (self.decided if decisions is None else decisions) == self.truth
        return float(np.mean(is_right if wearer is None else is_right[self.wearers == wearer]))


def _settled(model: Model, held: Examples) -> Ints:
    """Each recording is played from its start, so that changes of gesture cost what they do on a device."""
    own = replace(held, pipeline=model.pipeline)
    return own.gather(
        lambda pipeline, x: replace(model, pipeline=pipeline).trace(pipeline.scale.frames(x)).classes
    )


def _adapted(model: Model, held: Examples) -> Ints:
    """Each session is tested after adapting to the wearer's next; a lone one, half by half."""
    decided, recordings = np.zeros(len(held), int), held.dataset.recordings
    for wearer in dict.fromkeys(held.origins("subject").tolist()):
        own = held.origins("subject") == wearer
        takes = [recordings[index] for index in np.unique(held.recordings[own])]
        sessions = list(dict.fromkeys(take.session for take in takes))
        if len(sessions) > 1:
            rounds = [
                (held.origins("session") == tested, [take for take in takes if take.session == given])
                for tested, given in zip(sessions, sessions[1:] + sessions[:1], strict=True)
            ]
        else:
            middles = np.array([len(recording.samples) // 2 for recording in recordings])[held.recordings]
            is_early = (
                held.positions * model.pipeline.timing.hop + model.pipeline.timing.window // 2 < middles
            )
            halves = [
                [replace(t, samples=np.array_split(t.samples, 2)[half]) for t in takes] for half in (1, 0)
            ]
            rounds = [(is_early, halves[0]), (~is_early, halves[1])]
        pipeline = model.pipeline.with_gains(held.gains.get(wearer, ()))
        for tested, given in rounds:
            if (own & tested).any():
                adapted = adapt_model(
                    replace(model, pipeline=pipeline), Dataset(tuple(given), held.dataset.rate)
                ).model
                examples = replace(held.take(own & tested), pipeline=adapted.pipeline, gains={})
                decided[own & tested] = adapted.scores(examples.features()).argmax(1)
    return decided
