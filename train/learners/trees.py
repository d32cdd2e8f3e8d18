"""A decision tree, a random forest and XGBoost."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model.classifiers import Trees
from .base import Learner, Learnt, TrainingSet, choice

_LARGEST_LEAF = 255
"""It fits in one Thumb instruction."""


class Grown(NamedTuple):
    """A tree as a library gives it, with an entry for each node. Children come after their parents."""

    low: Ints
    """The child for inputs up to the threshold, or -1 in a leaf."""
    high: Ints
    inputs: Ints
    thresholds: Ints
    traffic: Floats
    classes: Ints
    values: Ints


@dataclass(frozen=True)
class Tree(Learner):
    """One decision tree."""

    depth: int = choice(0, least=0, most=100)
    """0 is as deep as it takes."""
    leaf: int = choice(1, least=1)
    """The fewest examples in a leaf."""

    def learn(self, training_set: TrainingSet) -> Learnt:
        from sklearn.tree import DecisionTreeClassifier

        fitted = DecisionTreeClassifier(
            max_depth=self.depth or None, min_samples_leaf=self.leaf, random_state=training_set.seed
        )
        tree: Any = fitted.fit(
            training_set.inputs, training_set.classes, sample_weight=training_set.weights
        ).tree_
        right = tree.value[:, 0].max(1) * tree.n_node_samples
        odds = np.maximum(np.log((right + 1) / (tree.n_node_samples - right + 1)), 1 / 4)
        classes = np.eye(len(training_set.priors))[tree.value[:, 0].argmax(1)]
        return Learnt(
            plant([_from_sklearn(tree, np.rint(8 * odds))], len(training_set.priors), 1 / 8),
            lambda standard: (classes * odds[:, None])[fitted.apply(standard * training_set.one)],
        )


@dataclass(frozen=True)
class Forest(Tree):
    """Random forest, by majority vote."""

    trees: int = choice(30, least=1, most=10_000)

    def grow(self, training_set: TrainingSet) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        forest = RandomForestClassifier(
            self.trees,
            max_depth=self.depth or None,
            min_samples_leaf=self.leaf,
            random_state=training_set.seed,
            n_jobs=-1,
        )
        return forest.fit(training_set.inputs, training_set.classes, sample_weight=training_set.weights)

    def learn(self, training_set: TrainingSet) -> Learnt:
        trees, unit, votes = (
            self.grow(training_set).estimators_,
            8 / self.trees,
            np.eye(len(training_set.priors)),
        )
        grown = [_from_sklearn(tree.tree_, np.ones(tree.tree_.node_count)) for tree in trees]
        return Learnt(
            plant(grown, len(votes), unit),
            lambda standard: (
                unit * np.sum([votes[t.predict(standard * training_set.one).astype(int)] for t in trees], 0)
            ),
        )


@dataclass(frozen=True)
class XGBoost(Learner):
    """Gradient-boosted trees."""

    rounds: int = choice(50, least=1, most=10_000)
    depth: int = choice(3, least=1, most=30)
    rate: float = choice(0.3, above=0, most=1)
    min_child_weight: float = choice(1.0, least=0)
    subsample: float = choice(0.8, above=0, most=1)
    colsample: float = choice(0.5, above=0, most=1)

    def learn(self, training_set: TrainingSet) -> Learnt:
        import xgboost

        options = {
            "objective": "multi:softprob",
            "num_class": len(training_set.priors),
            "base_score": 0.5,
            "max_depth": self.depth,
            "eta": self.rate,
            "min_child_weight": self.min_child_weight,
            "subsample": self.subsample,
            "colsample_bytree": self.colsample,
            "seed": training_set.seed,
            "nthread": 1,
        }
        data = xgboost.DMatrix(training_set.inputs, training_set.classes, weight=training_set.weights)
        booster = xgboost.train(options, data, self.rounds)
        model = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]
        trees = [{key: np.array(value) for key, value in tree.items()} for tree in model["trees"]]
        largest = max(np.abs(tree["split_conditions"][tree["left_children"] < 0]).max() for tree in trees)
        unit = float(f"{largest / _LARGEST_LEAF:.6g}") or 1.0
        grown = [
            Grown(
                tree["left_children"],
                tree["right_children"],
                tree["split_indices"],
                np.ceil(tree["split_conditions"]) - 1,
                tree["sum_hessian"],
                np.full(len(tree["sum_hessian"]), code),
                np.rint(tree["split_conditions"] / unit),
            )
            for tree, code in zip(trees, model["tree_info"], strict=True)
        ]
        # Its cuts lie on the inputs that it saw, not between them, so real ones move up by a half.
        return Learnt(
            plant(grown, len(training_set.priors), unit),
            lambda standard: booster.predict(
                xgboost.DMatrix(standard * training_set.one + 0.5), output_margin=True
            ),
        )


def _from_sklearn(tree: Any, values: Floats) -> Grown:
    children, classes = (tree.children_left, tree.children_right), tree.value[:, 0].argmax(1)
    return Grown(*children, tree.feature, np.floor(tree.threshold), tree.n_node_samples, classes, values)


def plant(grown: Sequence[Grown], class_count: int, score_unit: float) -> Trees:
    """Likelier branches first, and with no question asked whose answers all end alike."""
    roots: list[int] = []
    nodes: list[list[int]] = []
    for tree in grown:
        low, high, inputs, thresholds, traffic, classes, values = (array.tolist() for array in tree)
        ends: list[tuple[int, int] | None] = [None] * len(low)
        for node in reversed(range(len(low))):
            if low[node] < 0:
                ends[node] = classes[node], values[node]
            elif ends[low[node]] == ends[high[node]]:
                ends[node] = ends[low[node]]
        roots.append(len(nodes))
        pending: list[tuple[int, list[int] | None]] = [(0, None)]
        while pending:
            node, parent = pending.pop()
            if parent:
                parent[0] = len(nodes)
            if end := ends[node]:
                nodes.append([0, *end, False])
                continue
            is_low_likely = traffic[low[node]] >= traffic[high[node]]
            nodes.append([0, inputs[node], thresholds[node], is_low_likely])
            likely, other = (low[node], high[node]) if is_low_likely else (high[node], low[node])
            pending += [(other, nodes[-1]), (likely, None)]
    others, subjects, values, are_low_likely = np.array(nodes, np.int32).T
    arrays = (
        others.copy(),
        subjects.astype(np.int16),
        values.astype(np.int16),
        are_low_likely.astype(np.uint8),
    )
    return Trees(np.array(roots, np.int32), *arrays, class_count, score_unit=score_unit)
