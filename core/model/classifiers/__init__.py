"""The integer classifiers, by the kind that a model folder names."""

from .base import Classifier
from .ensemble import Stack, Vote
from .gaussian import NaiveBayes, Quadratic
from .kernel import KernelMachine
from .linear import Linear
from .neighbours import Neighbours
from .network import Network
from .trees import Trees

KINDS: dict[str, type[Classifier]] = {
    classifier.kind: classifier
    for classifier in (Linear, Quadratic, NaiveBayes, KernelMachine, Neighbours, Trees, Network, Vote, Stack)
}
