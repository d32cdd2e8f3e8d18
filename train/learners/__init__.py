"""The classic learners, and the interface that the networks share. `train/registry.py` names them all."""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    """The former home of two names of the registry."""
    if name in ("models", "ModelKind"):
        return getattr(importlib.import_module("..registry", __name__), name)
    raise AttributeError(name)
