"""Training a saved network further, on a new wearer's labelled recordings."""

from dataclasses import replace

from ...core.errors import ArmletError
from ...core.model.classifiers import Classifier, Network, Stack, Vote
from ...core.model.model import Model
from ...core.progress import Progress
from ...core.settings import Settings
from ..examples import Examples
from ..fitting import class_priors
from ..learners import parse_learner
from ..learners.base import Learner, TrainingSet
from ..networks.learner import NetworkLearner

_SHARE_OF_STEPS, _SHARE_OF_RATE = 0.25, 0.5
"""Of the first training's, by default."""


def trained_settings(model: Model) -> Settings:
    """Refuses a model that has no network."""
    saved = model.training.get("settings", {})
    settings = Settings.load(**{name: saved.get(name) for name in ("model", "class_weights", "seed")})
    if not parse_learner(settings.model).is_network:
        raise ArmletError(
            f"Only a network can be fine-tuned, and this model is {settings.model}. "
            "Train it again with the new recordings, or use 'armlet adapt'."
        )
    return settings


def tuned(
    model: Model,
    examples: Examples,
    steps: int | None,
    learning_rate: float | None,
    progress: Progress,
    notes: list[str],
) -> Model:
    """Only the networks' weights change. Features, scaling and any other members stay as they are."""
    settings = trained_settings(model)
    inputs = model.normaliser.integer(examples.features()[:, : model.inputs])
    training_set = TrainingSet(
        replace(examples, pipeline=model.pipeline.keeping(range(model.inputs))), inputs, model.normaliser,
        class_priors(settings.class_weights, examples), "auto", settings.seed, progress, notes,
    )  # fmt: skip

    def further(learner: Learner, classifier: Classifier, own: TrainingSet) -> Classifier:
        if isinstance(classifier, Vote | Stack):
            learners, lessons = getattr(learner, "members", ()), own.reseeded(len(classifier.members))
            return replace(classifier, members=tuple(map(further, learners, classifier.members, lessons)))
        if not (isinstance(learner, NetworkLearner) and isinstance(classifier, Network)):
            return classifier
        gentler = replace(
            learner,
            steps=steps or max(1, round(learner.steps * _SHARE_OF_STEPS)),
            learning_rate=learning_rate or learner.learning_rate * _SHARE_OF_RATE,
        )
        return gentler.learn_from(classifier, own).classifier

    # The statistics are those of the first wearers, and would mislead an adaptation.
    return replace(
        model,
        classifier=further(parse_learner(settings.model), model.classifier, training_set),
        statistics=None,
    )
