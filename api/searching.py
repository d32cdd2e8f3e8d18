"""The command `search`: the best settings within a board's limits."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import ArmletError
from ..core.model.folder import REPORT, is_model_file, save_model
from ..core.output import PathLike, staged_folder
from ..core.progress import Progress, no_progress
from ..core.recordings.readers import Data
from ..core.settings import Settings
from ..core.target.boards import Board, find_board
from ..export.build.toolchain import choose_compiler
from ..train.evaluation.outcome import Training
from ..train.evaluation.report import render_report
from ..train.evaluation.splits import inner_splits
from ..train.experiment import Experiment, Recordings, read_recordings
from ..train.search.journal import Journal
from ..train.search.space import (
    Alternatives,
    Candidate,
    draw_candidates,
    ranked,
    set_test_aside,
    usual_alternatives,
)
from ..train.search.workers import run_all
from ..train.training import quick_accuracy, train_model
from .footprint import footprint
from .training import with_footprint

JOURNAL, BEST = "search.jsonl", "best.toml"
_BEST_MARK = "# The settings that 'armlet search' chose, for 'armlet train --config'.\n"
_FOLDS = 3


@dataclass(frozen=True)
class Search:
    candidates: list[Candidate]
    """The best first."""
    resumed: int
    """How many were taken from the journal."""
    best: dict[str, Any] | None
    training: Training | None
    """Of the best, on held-out windows that no candidate was scored on."""
    passed: bool
    """Whether any candidate fits."""


def search(
    data: Data,
    output: PathLike,
    settings: Settings | None = None,
    alternatives: Alternatives | None = None,
    *,
    test: Data | None = None,
    trials: int | None = None,
    max_flash: int | None = None,
    max_ram: int | None = None,
    max_cost: int | None = None,
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    jobs: int | None = None,
    dask: str | None = None,
    progress: Progress = no_progress,
) -> Search:
    """Try every combination of `alternatives`, or `trials` of them, and write the best model to `output`.

    Flash and RAM are limited to the board's by default. Run again, it goes on where it stopped.
    """
    base, target, compiler = settings or Settings(), find_board(board), choose_compiler(compiler)
    if base.split == "random" or base.per_wearer or base.adapt:
        raise ArmletError(
            "A search takes no --split random, --per-wearer or --adapt. Give them to 'armlet train'."
        )
    points = draw_candidates(base, alternatives or usual_alternatives(base), trials)
    progress("Reading", 0, 0)
    recordings, split = read_recordings(data, test, replace(base, folds=None) if test else base), None
    if not test:
        longest = max(point.get("window", base.window) for point in points)
        recordings, split = set_test_aside(recordings, replace(base, window=longest))

    seen = replace(recordings, test=None)
    journal = Journal(Path(output) / JOURNAL, [d for d in (seen.data, seen.contraction) if d])
    tried = [replace(base, **point) for point in points]
    keys = [journal.key([asdict(each), seen.data.rate, asdict(target), compiler]) for each in tried]
    calls = [
        (k, seen, each, target, compiler) for k, each in zip(keys, tried, strict=True) if not journal.get(k)
    ]
    progress("Searching", len(keys) - len(calls), len(keys))
    for done, (key, result) in enumerate(run_all(_try, calls, jobs, dask) if calls else (), 1):
        journal.add(key, result)
        progress("Searching", len(keys) - len(calls) + done, len(keys))

    limits = {"flash": max_flash or target.flash, "ram": max_ram or target.ram, "cost": max_cost or np.inf}
    results = [journal.get(key) or {} for key in keys]
    if all("problem" in result for result in results):
        raise ArmletError(f"Every candidate failed. The first said: {results[0]['problem']}")
    fit = [
        all(name in result and result[name] <= most for name, most in limits.items()) for result in results
    ]
    candidates = ranked([Candidate(p, **r, fits=f) for p, r, f in zip(points, results, fit, strict=True)])
    if not candidates[0].fits:
        return Search(candidates, len(keys) - len(calls), None, None, passed=False)

    best = replace(base, **candidates[0].settings)
    trained = train_model(recordings, replace(best, folds=None, refit=False), progress)
    figures = with_footprint(trained.figures, trained.model, seen.data, target, compiler)
    figures = replace(figures, split=split.name, held_out=split.description) if split else figures
    with staged_folder(output, _is_search_file) as staging:
        save_model(
            replace(trained.model, training=trained.model.training | {"split": figures.split}),
            staging / "model",
        )
        (staging / "model" / REPORT).write_bytes(render_report(figures, best, candidates).encode())
        (staging / BEST).write_bytes(_as_config(best).encode())
    return Search(candidates, len(keys) - len(calls), candidates[0].settings, figures, passed=True)


def _try(
    key: str, seen: Recordings, settings: Settings, board: Board, compiler: str
) -> tuple[str, dict[str, Any]]:
    """Runs in a worker, which is never given the held-out labels."""
    try:
        experiment = Experiment(seen, settings, no_progress)
        examples = experiment.examples
        folds = inner_splits(examples, settings.split, settings.folds or _FOLDS)
        if not folds:
            raise ArmletError("There are too few windows to validate on. Record for longer.")
        scores = [quick_accuracy(experiment, fold.train, fold.test)[1] for fold in folds]
        accuracy = float(np.average(scores, weights=[fold.test.sum() for fold in folds]))
        taken = footprint(
            experiment.fitter.fit(examples, experiment.features).model, seen.data, board, compiler
        )
    except ArmletError as error:
        return key, {"problem": str(error)}
    return key, {"accuracy": accuracy, "flash": taken.flash, "ram": taken.ram, "cost": taken.cost}


def _as_config(settings: Settings) -> str:
    settings = replace(settings, mvc=settings.mvc and str(Path(settings.mvc).resolve()))
    changed = {name: value for name, value in asdict(settings).items() if value != getattr(Settings(), name)}
    return _BEST_MARK + "".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in changed.items()
    )


def _is_search_file(path: Path) -> bool:
    if path.name == BEST:
        return path.read_bytes().startswith(_BEST_MARK.encode())
    return path.parent.name == "model" and is_model_file(path)
