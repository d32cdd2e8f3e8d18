"""Fitting a model's normalisation and last linear layer to a few labelled takes."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model.classifiers import Linear, Network
from ...core.model.model import Model, Statistics
from ..examples import Examples
from ..learners.lda import class_means, discriminant, trimmed, turned_scatter, turns_of
from ..learners.quantisation import to_linear

OWN_MEAN, OWN_COVARIANCE = 0.6, 0.9
"""How far these move to what the takes show."""
RING = 0.6
"""The share of the takes' covariance that is its mean over all turns of the band."""
_TURN_MARGIN = 0.9
"""A turned band must fit this much better than an unturned one to be believed."""
STIFFNESS = 0.0001
"""The price of moving a layer's weights, for inputs of unit size."""


def recalibrated(model: Model, examples: Examples, notes: list[str]) -> Model:
    """`examples` hold every class."""
    features, classes = examples.features()[:, : model.inputs], examples.classes
    if known := model.statistics:
        own = class_means(model.normaliser.integer(features), classes)
        known = _best_turn(model, known, own) if known.discriminant_sharpness else known
        shift = (own - known.means).mean(0)
        model = replace(model, normaliser=model.normaliser.shifted(shift), statistics=known)
    else:
        notes.append("The normalisation stays as it is: this model holds no statistics of its features.")
    inputs, classifier = model.normaliser.integer(features), model.classifier
    if known and known.discriminant_sharpness:
        return _new_discriminant(model, inputs.astype(np.float64), classes)
    if isinstance(classifier, Linear):
        real = classifier.score_unit * classifier.weights, classifier.score_unit * classifier.biases
        weights, biases = _nudged(*real, inputs, classes, np.inf)
        return replace(model, classifier=to_linear(weights, biases, inputs.astype(np.float64)))
    if isinstance(classifier, Network) and (last := classifier.last_layer):
        scales, hidden = last.scales[:, None], last.inputs(inputs) - last.zero_point
        weights, biases = _nudged(
            last.weights * scales, last.biases * last.scales, hidden, classes, 127 * scales
        )
        rounded = np.rint(weights / scales), np.rint(biases / last.scales)
        return replace(model, classifier=Network(last.rewritten(*rounded)))
    notes.append("The classifier stays as it is: it has no last linear layer.")
    return model


def _turns(model: Model) -> list[list[int]]:
    return turns_of(model.pipeline.keeping(range(model.inputs))) if model.normaliser.gain.all() else []


def _best_turn(model: Model, known: Statistics, own: Floats) -> Statistics:
    """The statistics as they would be with the band turned as it is now."""
    if not (turns := _turns(model)):
        return known
    how, precision = model.normaliser, np.linalg.inv(known.covariance.astype(np.float64))
    features = how.features_at(known.means)
    turned = [known.means + (features[:, turn] - features) * how.slopes for turn in turns]
    gaps = [own - means - (own - means).mean(0) for means in turned]
    misfits = [(gap @ precision * gap).sum() for gap in gaps]
    best = int(np.argmin([_TURN_MARGIN * misfits[0], *misfits[1:]]))
    covariance = turned_scatter(known.covariance.astype(np.float64), how.slopes, [turns[best]])
    return replace(known, means=turned[best], covariance=covariance)


def _new_discriminant(model: Model, inputs: Floats, classes: Ints) -> Model:
    """One take shows less than the wearer will vary, so the training's statistics keep a share."""
    known = model.statistics
    assert known
    own, residuals = trimmed(inputs, classes, known.covariance.astype(np.float64))
    means, scatter = known.means + OWN_MEAN * (own - known.means), residuals.T @ residuals / len(inputs)
    if turns := _turns(model):
        scatter = (1 - RING) * scatter + RING * turned_scatter(scatter, model.normaliser.slopes, turns)
    share = OWN_COVARIANCE * len(inputs) / (len(inputs) + inputs.shape[1])
    covariance = (1 - share) * known.covariance + share * scatter
    weights, biases = discriminant(means, covariance, known.priors)
    sharpness = float(known.discriminant_sharpness)
    return replace(
        model,
        classifier=to_linear(sharpness * weights, sharpness * biases, inputs),
        statistics=replace(known, means=np.float32(means), covariance=np.float32(covariance)),
    )


def _nudged(
    weights: Floats, biases: Floats, inputs: Ints, classes: Ints, limit: Floats | float
) -> tuple[Floats, Floats]:
    """Logistic regression that is drawn to the weights that there were. None goes beyond `limit`."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    middle = inputs.mean(0)
    size = float(np.sqrt(np.square(inputs - middle).mean())) or 1.0
    points = np.column_stack([(inputs - middle) / size, np.ones(len(inputs))])
    start = np.column_stack([weights * size, biases + weights @ middle])
    wanted = np.eye(len(weights))[classes] / np.bincount(classes)[classes, None] / len(weights)

    def loss(flat: Floats) -> tuple[float, Floats]:
        now = flat.reshape(start.shape)
        logs, moved = log_softmax(points @ now.T, axis=1), now - start
        slope = (np.exp(logs) * wanted.sum(1, keepdims=True) - wanted).T @ points + STIFFNESS * moved
        return STIFFNESS * np.square(moved).sum() / 2 - (wanted * logs).sum(), slope.ravel()

    most = np.column_stack(
        [np.broadcast_to(limit * size, weights.shape), np.full(len(weights), np.inf)]
    ).ravel()
    found = minimize(loss, start.ravel(), jac=True, method="L-BFGS-B", bounds=np.c_[-most, most]).x
    weights = found.reshape(start.shape)[:, :-1] / size
    return weights, found.reshape(start.shape)[:, -1] - weights @ middle
