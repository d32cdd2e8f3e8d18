"""A network as a list of layers over numbered int8 tensors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints


@dataclass(frozen=True)
class Layer(ABC):
    source: int
    target: int

    @abstractmethod
    def run(self, values: Ints) -> Ints:
        """The target tensor from the source, flat, with a row for each example."""


@dataclass(frozen=True)
class Graph:
    layers: tuple[Layer, ...]
    sizes: dict[int, int]
    """The number of values in each tensor that is computed."""
    input: int
    output: int

    def run(self, inputs: Ints) -> Ints:
        tensors = {self.input: inputs.astype(np.int64)}
        for layer in self.layers:
            tensors[layer.target] = layer.run(tensors[layer.source])
        return tensors[self.output]
