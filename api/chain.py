"""The whole job: train, export, build and verify."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.dsp.segment_design import trial_features
from ..core.dsp.segments import host_only
from ..core.errors import ArmletError
from ..core.model.folder import is_model_file
from ..core.output import PathLike, staged_folder
from ..core.progress import Progress, no_progress
from ..core.recordings.readers import Data
from ..core.recordings.recording import Dataset
from ..core.recordings.simulation import simulate
from ..core.recordings.writer import write_plain
from ..core.settings import Settings
from ..core.target.boards import find_board
from ..core.target.build_folder import Build, is_build_file
from ..export.build.firmware import build
from ..export.build.toolchain import choose_compiler
from ..export.c.sources import export_model, is_exported
from ..hostlink.hil.verdict import Verification
from ..hostlink.hil.verification import verify
from ..train.evaluation.outcome import Training
from ..train.experiment import read_recordings
from .training import train

_SIMULATED = "simulated-emg.csv"


@dataclass(frozen=True)
class Run:
    training: Training
    build: Build
    verification: Verification
    simulated: bool = False


def run(
    data: Data,
    output: PathLike,
    settings: Settings | None = None,
    *,
    test: Data | None = None,
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    progress: Progress = no_progress,
) -> Run:
    """Write `model`, `c` and `firmware` into the folder `output`, and verify on all the recordings."""
    settings = settings or Settings()
    find_board(board)  # A slip in either should not have to wait for the training.
    compiler = choose_compiler(compiler)
    if trial_features(settings):
        raise host_only()
    if settings.per_wearer:
        raise ArmletError(
            "A run makes one firmware. Use 'armlet train --per-wearer', then build a wearer's model."
        )
    progress("Reading", 0, 0)
    recordings = read_recordings(data, test, settings)
    dataset, test_set = recordings.data, recordings.test
    everything = Dataset(dataset.recordings + (test_set.recordings if test_set else ()), dataset.rate)
    with staged_folder(output, _is_run_file) as staging:
        model, firmware = staging / "model", staging / "firmware"
        training = train(recordings, model, settings, board=board, compiler=compiler, progress=progress)
        export_model(model, staging / "c")
        built = build(model, firmware, board, compiler, progress=progress)
        return Run(training, built, verify(model, everything, firmware=firmware, progress=progress))


def demo(
    output: PathLike | None = None,
    settings: Settings | None = None,
    *,
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    progress: Progress = no_progress,
) -> Run:
    """`run` on simulated EMG. With an `output` folder, the results and the recording are kept there."""
    settings = settings or Settings()
    recording = simulate(rate=settings.rate or 200.0, seed=settings.seed)
    with tempfile.TemporaryDirectory() as scratch, staged_folder(output or scratch, _is_run_file) as staging:
        write_plain(recording, staging / _SIMULATED)
        result = run(
            staging / _SIMULATED, staging, settings, board=board, compiler=compiler, progress=progress
        )
    return replace(result, simulated=True)


def _is_run_file(path: Path) -> bool:
    return path.name == _SIMULATED or is_model_file(path) or is_exported(path) or is_build_file(path)
