"""Armlet's public functions: one for each command, with the same name. See docs/commands.md."""

from ..core.boards import boards
from ..core.errors import ArmletError
from ..core.inspection import features, inspect
from ..core.model_folder import load_model
from ..core.reading import read
from ..core.settings import Settings
from ..export.firmware import build
from ..export.sources import export
from ..hostlink.emulator import emulate
from ..hostlink.monitoring import monitor
from ..hostlink.verification import verify
from ..train.evaluation import evaluate, predict
from ..train.training import train
from .chain import demo, run

__all__ = [
    "ArmletError", "Settings", "boards", "build", "demo", "emulate", "evaluate", "export", "features",
    "inspect", "load_model", "monitor", "predict", "read", "run", "train", "verify",
]  # fmt: skip
