"""What a model needs of a board."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Footprint:
    """Flash and RAM are the whole firmware's, in bytes, as `build` reports them. Cost is a decision's."""

    flash: int
    ram: int
    cost: int
