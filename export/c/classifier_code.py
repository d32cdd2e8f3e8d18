"""A classifier as C, with those that it is made of."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from ...core.model.classifiers import Classifier, Network, Stack, Vote
from ...core.model.classifiers.kernel import SCORE_LIMIT
from ...core.model.model import Model
from ...core.network.graph import Graph
from ...core.network.layout import blocks_of
from ..network import NetworkProfile, network_profile, network_sources
from ..network.rows import kept_values
from ..rendering import plain_c, render

_INPUT_TYPES = {"network": "int8_t", "trees": "uint8_t"}
_HEADERS = {
    "linear": ("armlet_dense.h",),
    "stack": ("armlet_dense.h",),
    "quadratic": ("armlet_dense.h",),
    "kernel": ("armlet_dense.h", "armlet_vectors.h"),
    "neighbours": ("armlet_dense.h", "armlet_vectors.h"),
}


@dataclass(frozen=True)
class Part:
    """Its code defines `NAME_score`, which takes inputs of `input_type`, and the state if it has networks."""

    name: str
    classifier: Classifier
    hop: int | None = None
    """If the inputs are a raw window, the rows by which it moves on."""

    @classmethod
    def of(cls, model: Model) -> Self:
        first, *others = blocks_of(model.pipeline.columns[: model.inputs])
        slides = first.is_series and not others and model.pipeline.timing.hop < first.shape[0]
        return cls("classifier", model.classifier, model.pipeline.timing.hop if slides else None)

    @property
    def input_type(self) -> str:
        if self.members and all(member.input_type == "int8_t" for member in self.members):
            return "int8_t"
        return _INPUT_TYPES.get(self.classifier.kind, "int16_t")

    @cached_property
    def members(self) -> list["Part"]:
        members = self.classifier.members if isinstance(self.classifier, Vote | Stack) else ()
        return [Part(f"{self.name}_{number}", member, self.hop) for number, member in enumerate(members, 1)]

    @property
    def networks(self) -> list["Part"]:
        return [part for part in self.parts() if isinstance(part.classifier, Network)]

    @cached_property
    def streams(self) -> bool:
        """Whether it is a network that can reuse some of the last window's work."""
        if not (self.hop and isinstance(self.classifier, Network)):
            return False
        return len(kept_values(self.classifier.graph, self.hop)) > 1

    def parts(self) -> Iterator["Part"]:
        """Itself last, as C needs it."""
        for member in self.members:
            yield from member.parts()
        yield self

    def code(self) -> str:
        sections = []
        for part in self.parts():
            values = {"name": part.name, "classifier": part.classifier, "members": part.members, "part": part}
            sections.append(
                render(f"classifiers/{part.classifier.kind}.c", score_limit=SCORE_LIMIT, **values)
            )
            sections.append(render("classifiers/probabilities.c", is_member=part is not self, **values))
        return "\n".join(sections)

    def headers(self) -> list[str]:
        needed = (name for part in self.parts() for name in _HEADERS.get(part.classifier.kind, ()))
        return sorted({"armlet_scores.h", *needed})

    def files(self) -> dict[str, str]:
        """What its code includes."""
        files = plain_c(*self.headers())
        for part in self.networks:
            files |= network_sources(*part._network())
        return files

    def profile(self) -> NetworkProfile:
        """Of a network."""
        return network_profile(*self._network())

    def _network(self) -> tuple[str, Graph, int | None]:
        assert isinstance(self.classifier, Network)
        return f"armlet_{self.name}", self.classifier.graph, self.hop if self.streams else None
