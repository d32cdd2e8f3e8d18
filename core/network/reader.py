"""From the bytes of a .tflite file to a graph."""

import hashlib
from collections import deque

import numpy as np

from ..errors import ModelError
from . import read_elementwise, read_movement, read_recurrent, read_windowed
from .draft import Draft, InconsistentError, UnsupportedError
from .flatbuffer import MALFORMED, Operator, Subgraph, Tensor, damaged, unpack
from .graph import Graph, Port
from .layers import Piece, positions
from .simplify import simplify

READERS = read_windowed.READERS | read_elementwise.READERS | read_movement.READERS | read_recurrent.READERS
_LOOP_ADVICE = (
    " A Keras recurrent layer converts to a loop, but for an LSTM from tf_keras with a batch size of 1. "
    "Write a GRU with armlet.core.network.gru.gru_tflite."
)


def read_graph(tflite: bytes) -> Graph:
    """Raises ModelError for a file that is damaged, is not int8, or needs a kernel that Armlet lacks."""
    subgraph = unpack(tflite)
    if len(subgraph.inputs) != 1 or len(subgraph.outputs) != 1:
        raise ModelError(
            f"The network has {len(subgraph.inputs)} inputs and {len(subgraph.outputs)} outputs, and Armlet "
            "compiles one of each. Slice the branches from one input, and concatenate the outputs."
        )
    draft = Draft(_needed(subgraph))
    _refuse_unknown(draft.pending)
    (given,), (result,) = subgraph.inputs, subgraph.outputs
    place = "its input"
    try:
        source = draft.target(given)
        while draft.pending:
            operator = draft.pending.popleft()
            place = operator.name
            read = read_recurrent.read_gru if read_recurrent.starts_gru(operator) else READERS[operator.name]
            with np.errstate(over="ignore", invalid="raise", divide="raise"):
                read(draft, operator)
        place = "its output"
        target = draft.source(result)
    except UnsupportedError as error:
        raise ModelError(
            f"The network uses {place} with {error}, which Armlet does not compile. "
            "Change that layer, and convert the network again with a batch size of 1."
        ) from None
    except InconsistentError as error:
        raise damaged(f"{place} has {error}") from None
    except MALFORMED as error:
        raise damaged(f"{place} has tensors or options that are missing or do not fit together") from error
    if target == source or target in draft.constants:
        target = draft.join([target], result.shape, [Piece(*[positions(result.shape)] * 2)])
    layers = simplify(draft.layers, draft.constants, target)
    used = {source, target, *(tensor for layer in layers for tensor in layer.sources)}
    return Graph(
        layers,
        {tensor: size for tensor, size in draft.sizes.items() if tensor in used},
        {tensor: values for tensor, values in draft.constants.items() if tensor in used},
        _port(source, given),
        _port(target, result),
        hashlib.sha256(tflite).hexdigest(),
    )


def _port(number: int, tensor: Tensor) -> Port:
    return Port(number, tensor.shape, tensor.scale, tensor.zero_point)


def _needed(subgraph: Subgraph) -> deque[Operator]:
    """Leaves out, above all, the operators that work out a shape for a batch of unknown size."""
    wanted, needed = set(subgraph.outputs), deque[Operator]()
    for operator in reversed(subgraph.operators):
        if wanted.intersection(operator.outputs):
            wanted.update(operator.inputs[:1] if operator.name in read_movement.RESHAPES else operator.inputs)
            needed.appendleft(operator)
    return needed


def _refuse_unknown(operators: deque[Operator]) -> None:
    if unknown := sorted({operator.name for operator in operators} - READERS.keys()):
        raise ModelError(
            f"The network uses {', '.join(unknown)}, which Armlet does not compile."
            f"{_LOOP_ADVICE if 'WHILE' in unknown else ''} Convert it with a batch size of 1, "
            f"from layers that give only these operators: {', '.join(sorted(READERS))}."
        )
