"""The integer classifiers, by the kind that a model folder names."""

from .base import Classifier
from .linear import Linear
from .network import Network

KINDS: dict[str, type[Classifier]] = {classifier.kind: classifier for classifier in (Linear, Network)}
