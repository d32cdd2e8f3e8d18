"""What every network lets the user set about its training."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Any

from ...core.errors import UsageError
from ..learners.base import choice

OPTIMISERS = {"adam": "Adam", "sgd": "SGD", "adamax": "Adamax", "nadam": "Nadam", "rmsprop": "RMSprop"}
MOST_UNITS = 4096
_MOST_LAYERS = 16


@dataclass(frozen=True)
class Hyperparameters:
    """docs/training-networks.md explains each."""

    steps: int = choice(1500, least=1, most=1e7)
    batch: int = choice(64, least=1, most=1e5)
    optimiser: str = choice("adam", choices=tuple(OPTIMISERS))
    learning_rate: float = choice(0.01, above=0, most=10)
    l2: float = choice(1e-4, least=0, most=1)
    dropout: float = choice(0.0, least=0, most=0.9)
    patience: int = choice(0, least=0)
    gain: float = choice(0.0, least=0, most=1)
    noise: float = choice(0.0, least=0, most=10)
    rotation: float = choice(0.0, least=0, most=16)
    splice: bool = True
    qat: str = choice("auto", choices=("auto", "on", "off"))


def usually(name: str, default: Any) -> Any:
    """An option of the regimen, with its limits and another default."""
    (spec,) = (spec for spec in dataclasses.fields(Hyperparameters) if spec.name == name)
    return choice(default, **spec.metadata)


def layer_sizes(default: str, least: int = 0) -> Any:
    """An option such as 64-32, for `least` layers or more."""
    return choice(default, layers=least)


def activation(default: str) -> Any:
    return choice(default, choices=("relu", "elu", "sigmoid", "tanh"))


def sizes_in(text: str) -> list[int]:
    return [] if text == "none" else [int(size) for size in text.split("-")]


def check_layer_sizes(options: Hyperparameters) -> None:
    for spec in dataclasses.fields(options):
        if (least := spec.metadata.get("layers")) is None:
            continue
        text = getattr(options, spec.name)
        is_list = re.fullmatch(r"none|[1-9]\d{0,3}(-[1-9]\d{0,3})*", text)
        if not (
            is_list
            and least <= len(sizes := sizes_in(text)) <= _MOST_LAYERS
            and max([0, *sizes]) <= MOST_UNITS
        ):
            raise UsageError(
                f"{spec.name} takes the sizes of up to {_MOST_LAYERS} layers, each from 1 to {MOST_UNITS}, "
                f"as in {spec.name}=32-16{'' if least else f' or {spec.name}=none'}; not {text!r}."
            )
