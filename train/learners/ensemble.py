"""Several models as one."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.dsp.fixed_point import ONE
from ...core.errors import DataError
from ...core.model.classifiers import Linear, Stack, Vote
from ...core.model.classifiers.ensemble import judge_inputs
from .base import Learner, Learnt, TrainingSet
from .linear import Logistic
from .temperature_scaling import InnerValidation, sharpened

_STACK_FOLDS = 3


@dataclass(frozen=True)
class Ensemble(Learner):
    members: tuple[Learner, ...]

    @property
    def is_network(self) -> bool:
        return any(member.is_network for member in self.members)

    @property
    def features(self) -> str:
        return ",".join(dict.fromkeys(member.features for member in self.members))

    @property
    def group_features(self) -> str | None:
        return next(filter(None, (member.group_features for member in self.members)), None)

    def most_inputs(self, classes: int) -> int | None:
        return min(filter(None, (member.most_inputs(classes) for member in self.members)), default=None)


@dataclass(frozen=True)
class SoftVote(Ensemble):
    """The class with the highest sum of the members' probabilities."""

    def learn(self, training_set: TrainingSet) -> Learnt:
        members = [
            sharpened(
                member.learn(own), 1 if member.is_network else InnerValidation.of(member, own).sharpness()
            )
            for member, own in zip(self.members, training_set.reseeded(len(self.members)), strict=True)
        ]
        is_hard, count = isinstance(self, HardVote), len(members)
        unit = float(f"{8 / count / (1 + count * is_hard) / ONE:.6g}")

        def float_scores(standard: Floats) -> Floats:
            shares = np.array(_float_probabilities(members, standard))
            votes = np.eye(shares.shape[2])[shares.argmax(2)]
            return (shares + count * is_hard * votes).sum(0) * ONE * unit

        return Learnt(Vote(tuple(m.classifier for m in members), is_hard, score_unit=unit), float_scores)


@dataclass(frozen=True)
class HardVote(SoftVote):
    """The class that most members decide on."""


@dataclass(frozen=True)
class Stacking(Ensemble):
    """A logistic regression on the members' probabilities, fitted on windows that they did not see."""

    def learn(self, training_set: TrainingSet) -> Learnt:
        members, opinions, unseen = [], [], []
        for member, own in zip(self.members, training_set.reseeded(len(self.members)), strict=True):
            rehearsal = InnerValidation.of(member, own, _STACK_FOLDS)
            if not rehearsal.trials:
                raise DataError("There are too few windows to stack models. Record more, or use soft-vote.")
            factor, unseen = rehearsal.sharpness(), [held for _, held in rehearsal.trials]
            trials = [(sharpened(trial, factor).classifier, held) for trial, held in rehearsal.trials]
            opinions.append(
                np.vstack([c.probabilities(c.scores(training_set.inputs[held])) for c, held in trials])
            )
            members.append(sharpened(member.learn(own), factor))
        rows = np.concatenate([np.flatnonzero(held) for held in unseen])
        judge = Logistic().fit(
            judge_inputs(opinions), 127, training_set.classes[rows], training_set.weights[rows]
        )
        assert isinstance(judge.classifier, Linear)
        return Learnt(
            Stack(
                tuple(m.classifier for m in members), judge.classifier, score_unit=judge.classifier.score_unit
            ),
            lambda standard: judge.float_scores(np.hstack(_float_probabilities(members, standard))),
        )


def _float_probabilities(members: list[Learnt], standard: Floats) -> list[Floats]:
    from scipy.special import softmax

    return [softmax(member.float_scores(standard), axis=1) for member in members]
