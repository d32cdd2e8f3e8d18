"""Armlet's public functions: one for each command, with the same name. See docs/commands.md."""

from ..analysis.aperture.study import aperture
from ..analysis.event_detection import detect
from ..analysis.event_report import report
from ..analysis.repetitions import repetitions
from ..analysis.video import markers, video
from ..core.dsp.feature_table import features
from ..core.errors import ArmletError, DataError, UsageError
from ..core.model.folder import load_model
from ..core.recordings.conversion import convert
from ..core.recordings.downloading import datasets
from ..core.recordings.in_memory import from_arrays
from ..core.recordings.inspection import inspect
from ..core.recordings.readers import Files, read
from ..core.settings import Settings
from ..core.target.boards import boards
from ..hostlink.diagnosis import doctor
from ..hostlink.emulator.emulation import emulate
from ..hostlink.flashing import flash
from ..hostlink.hil.verification import verify
from ..hostlink.link.event_log import log
from ..hostlink.live.monitoring import monitor
from ..hostlink.live.recorder import record
from ..train.adaptation.adapt import adapt
from ..train.adaptation.finetune import finetune
from ..train.evaluation.prediction import PredictionStream, evaluate, predict
from ..train.registry import models
from .building import build
from .calibrating import calibrate
from .chain import demo, run
from .exporting import export
from .profiling import profile
from .reproducing import reproduce
from .searching import search
from .training import train

__all__ = [
    "ArmletError",
    "DataError",
    "Files",
    "PredictionStream",
    "Settings",
    "UsageError",
    "adapt",
    "aperture",
    "boards",
    "build",
    "calibrate",
    "convert",
    "datasets",
    "demo",
    "detect",
    "doctor",
    "emulate",
    "evaluate",
    "export",
    "features",
    "finetune",
    "flash",
    "from_arrays",
    "inspect",
    "load_model",
    "log",
    "markers",
    "models",
    "monitor",
    "predict",
    "profile",
    "read",
    "record",
    "repetitions",
    "report",
    "reproduce",
    "run",
    "search",
    "train",
    "verify",
    "video",
]  # fmt: skip
