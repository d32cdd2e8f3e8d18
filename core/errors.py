"""The errors that a user is meant to read."""

import difflib
from collections.abc import Iterable


class ArmletError(Exception):
    """Bad input or usage. The message names the cause and the next step; commands exit with 2.

    Only its subclasses are raised. Tell errors apart by them, since a message's wording may change.
    """


class UsageError(ArmletError):
    """An argument or a setting has the wrong type or value, or does not go with another."""


class DataError(ArmletError):
    """Recordings or tables cannot be read, or do not suit the job."""


class ModelError(ArmletError):
    """A model folder or a network cannot be read, or is not of a kind that the job takes."""


class BuildError(ArmletError):
    """Firmware cannot be made for a board, or a build folder or a board's description cannot be read."""


class LinkError(ArmletError):
    """A board cannot be found, reached or understood."""


class FlashError(ArmletError):
    """A board cannot be programmed."""


class OutputError(ArmletError):
    """A result cannot be written where it was asked for."""


class DependencyError(ArmletError):
    """A package or a program that the job needs is missing or does not start."""


def unknown(kind: str, name: str, known: Iterable[str]) -> UsageError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    close = difflib.get_close_matches(name.lower(), names, n=8, cutoff=0.5)
    # In a short name, swapped letters are the likeliest slip, and a wrong first one the least.
    nearest = sorted(
        close, key=lambda other: (sorted(other) != sorted(name.lower()), other[:1] != name[:1].lower())
    )
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return UsageError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")


def how_to_install(extra: str) -> str:
    """In double quotes, which every shell takes."""
    return f'Run: pip install "armlet[{extra}]"'
