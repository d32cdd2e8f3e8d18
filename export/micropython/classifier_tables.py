"""The classifier and the effort as tables for the MicroPython module, which reads them without a sign."""

from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Ints
from ...core.model.classifiers import Classifier, Linear, Network, Trees
from ...core.model.postprocessing import Effort
from ...core.network.graph import Graph
from ...core.network.layers import Softmax, Table
from ...core.network.windowed import Convolution
from ..c.tree_code import tree_tables

Tables = dict[str, bytes]


@dataclass(frozen=True)
class Step:
    """One call of a viper function, as `function(*arguments, *tables)`."""

    function: str
    arguments: tuple[int, ...] = ()
    tables: Tables = field(default_factory=dict)


def words(values: Ints | list[int] | list[tuple[int, ...]]) -> bytes:
    return np.array(values, np.int64).astype("<i4").tobytes()


def uncovered_layers(graph: Graph) -> list[str]:
    """The kinds that keep it from being a chain of dense layers and activations, then a softmax."""
    sources = [graph.input.tensor, *(layer.target for layer in graph.layers)]
    kinds = [
        layer.kind
        for layer, source in zip(graph.layers, sources, strict=False)
        if layer.kind not in ("dense", "table", "softmax") or layer.sources != (source,)
    ]
    return list(dict.fromkeys(kinds))


def steps_of(classifier: Classifier) -> list[Step]:
    """From the inputs, which are 128 above their signed values, to the scores."""
    if isinstance(classifier, Linear):
        return [_dense(classifier.weights, classifier.biases, 0)]
    if isinstance(classifier, Trees):
        return [_trees(classifier)]
    assert isinstance(classifier, Network)
    steps = []
    for layer in classifier.graph.layers:
        if isinstance(layer, Convolution):
            weights, clamp = layer.weights.reshape(len(layer.weights), -1), layer.clamp
            factors = {"factors": words(np.broadcast_to(layer.factors, (len(weights), 2)))}
            limits = tuple(value + 128 for value in clamp)
            steps += [
                _dense(weights, layer.biases, layer.zero_point),
                Step("requantise", (len(weights), *limits), factors),
            ]
        elif isinstance(layer, Table):
            steps.append(Step("look_up", (layer.height * layer.width,), {"entries": _bytes(layer.entries)}))
        else:
            assert isinstance(layer, Softmax)
            exponentials = np.pad(layer.exponentials, (0, 256))[:256]
            steps.append(Step("softmax", (layer.width,), {"exponentials": words(exponentials)}))
    return steps


def max_width(classifier: Classifier) -> int:
    """The length of the longest vector between two steps."""
    return max(classifier.graph.sizes.values()) if isinstance(classifier, Network) else 0


def effort_tables(effort: Effort) -> Tables:
    """Each class's sum starts from minus its value at rest, in parts of 15, 15 and the remaining bits."""
    starts = [-int(floor) << effort.fraction_bits for floor in effort.floors]
    return {
        "effort_columns": words(effort.columns),
        "effort_weights": words(effort.weights),
        "effort_starts": words([(start & 0x7FFF, start >> 15 & 0x7FFF, start >> 30) for start in starts]),
    }


def _bytes(values: Ints) -> bytes:
    return (values.astype(np.int64) + 128).astype(np.uint8).tobytes()


def _dense(weights: Ints, biases: Ints, zero_point: int) -> Step:
    biases = biases - (zero_point + 128) * weights.sum(1, dtype=np.int64)
    return Step("dense", weights.shape, {"weights": _bytes(weights), "biases": words(biases)})


def _trees(trees: Trees) -> Step:
    tables = tree_tables(trees)
    nodes = {name: tables[name].astype("<u2").tobytes() for name in ("indices", "values")}
    return Step(
        "trees", (len(trees.roots),), nodes | {name: words(tables[name]) for name in ("roots", "jumps")}
    )
