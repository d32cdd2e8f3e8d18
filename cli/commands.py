"""The commands. Each imports the library only when it runs, which keeps --help quick."""

import contextlib
import itertools
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .. import __version__
from ..core.errors import ArmletError
from ..core.protocol import BAUD
from ..core.settings import Settings
from . import reports
from .options import PORT_HELP, Baud, Board, Compiler, Data, File, Json, Model, Output, Test, with_settings
from .output import emit, note, progress_bar, write_csv, write_live

app = typer.Typer(
    add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)
_TRAINING = ("reading", "signal", "model", "evaluation")


def _version(asked: bool) -> None:
    if asked:
        print(f"armlet {__version__}")
        raise typer.Exit


@app.callback(epilog="Example: armlet run recordings --rate 200 -o out")
def armlet(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show it.")] = False,
) -> None:
    """Turn labelled EMG recordings into firmware, and prove that it decides as the host does.

    Exit status: 0 done, 1 a check failed, 2 bad input or usage.
    """


@app.command(epilog="Example: armlet demo -o armlet-demo")
@with_settings(*_TRAINING)
def demo(
    settings: Settings,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Keep the results here.")
    ] = None,
    board: Board = "emu-m4",
    compiler: Compiler = "auto",
    json: Json = False,
) -> None:
    """The whole chain on built-in simulated EMG."""
    from .. import api

    with progress_bar() as progress:
        result = api.demo(output, settings, board=board, compiler=compiler, progress=progress)
    emit(reports.run(result, output), json)


@app.command(epilog="Example: armlet run recordings --rate 200 -o out")
@with_settings(*_TRAINING)
def run(
    settings: Settings,
    data: Data,
    output: Output,
    test: Test = None,
    board: Board = "emu-m4",
    compiler: Compiler = "auto",
    json: Json = False,
) -> None:
    """Train, export, build, and verify in the emulator."""
    from .. import api

    with progress_bar() as progress:
        result = api.run(data, output, settings, test=test, board=board, compiler=compiler, progress=progress)
    emit(reports.run(result, output), json)


@app.command(epilog="Example: armlet inspect recordings.zip")
@with_settings("reading")
def inspect(settings: Settings, data: Data, json: Json = False) -> None:
    """Show what was read, and the signal's quality."""
    from .. import api

    emit(reports.inspection(api.inspect(data, settings.rate)), json)


@app.command(epilog="Example: armlet train monday --test tuesday --rate 200 -o model")
@with_settings(*_TRAINING)
def train(settings: Settings, data: Data, output: Output, test: Test = None, json: Json = False) -> None:
    """Fit a model, quantise it and score it."""
    from .. import api

    with progress_bar() as progress:
        result = api.train(data, output, settings, test=test, progress=progress)
    emit(reports.training(result), json)


@app.command(epilog="Example: armlet evaluate model wednesday")
@with_settings("reading")
def evaluate(settings: Settings, model: Model, data: Data, json: Json = False) -> None:
    """Score a saved model."""
    from .. import api

    emit(reports.evaluation(api.evaluate(model, data, settings.rate)), json)


@app.command(epilog="Example: armlet predict model take.csv > decisions.csv")
@with_settings("reading")
def predict(settings: Settings, model: Model, file: File) -> None:
    """Write each window's decision as CSV."""
    from .. import api

    result = api.predict(model, file, settings.rate)
    note(*result.notes)
    rows = ([p.sample, p.label, f"{p.confidence:.5f}"] for p in result.decisions)
    write_csv(["sample", "label", "confidence"], rows)


@app.command(epilog="Example: armlet features take.csv --rate 200 --features mav,wl > features.csv")
@with_settings("reading", "signal")
def features(settings: Settings, file: File) -> None:
    """Write each window's features as CSV, in the file's units."""
    from .. import api

    table = api.features(file, settings)
    note(*table.notes)
    rows = zip(table.samples.tolist(), table.values.tolist(), table.labels, strict=True)
    write_csv(["sample", *table.names, "label"], ([at, *values, label] for at, values, label in rows))


@app.command(epilog="Example: armlet export model -o c")
def export(model: Model, output: Output, json: Json = False) -> None:
    """Write C99 sources and model.tflite."""
    from .. import api

    result = api.export(model, output)
    emit(reports.Report(asdict(result), [f"Wrote to {output}: {', '.join(result.files)}"]), json)


@app.command(epilog="Example: armlet boards --json")
def boards(json: Json = False) -> None:
    """List the boards."""
    from ..core.boards import boards

    emit(reports.boards(boards()), json)


@app.command(epilog="Example: armlet build model --board emu-m0 -o firmware")
def build(
    model: Model, output: Output, board: Board = "emu-m4", compiler: Compiler = "auto", json: Json = False
) -> None:
    """Compile the firmware and show its size."""
    from .. import api

    with progress_bar() as progress:
        result = api.build(model, output, board, compiler, progress=progress)
    emit(reports.build(result), json)


@app.command(epilog="Example: armlet emulate firmware --play take.csv")
def emulate(
    build: Annotated[Path, Argument(metavar="BUILD", help="A build folder, or the output of run.")],
    play: Annotated[
        list[Path] | None, Option(metavar="DATA", help="What the converter samples, in a loop.")
    ] = None,
    speed: Annotated[float, Option(metavar="TIMES", help="Play faster or slower.")] = 1.0,
) -> None:
    """Run a build. The first line printed is its port."""
    from .. import api

    with api.emulate(build, play, speed) as emulator, contextlib.suppress(KeyboardInterrupt):
        print(emulator.port, flush=True)
        note(
            f"The emulated converter plays {'the recordings' if play else 'simulated EMG'}. Ctrl-C stops it."
        )
        emulator.wait()
        raise ArmletError(f"The firmware crashed: {emulator.fault}. Build it again.")


@app.command(epilog="Example: armlet verify model recordings --firmware firmware")
@with_settings("reading")
def verify(
    settings: Settings,
    model: Model,
    data: Data,
    port: Annotated[str | None, Option("--port", metavar="PORT", help=PORT_HELP)] = None,
    firmware: Annotated[Path | None, Option(metavar="BUILD", help="Emulate this build.")] = None,
    baud: Baud = BAUD,
    json: Json = False,
) -> None:
    """Replay recordings through a board, and compare every window."""
    from .. import api

    with progress_bar() as progress:
        result = api.verify(
            model, data, port=port, firmware=firmware, rate=settings.rate, baud=baud, progress=progress
        )
    emit(reports.verification(result), json)


@app.command(epilog="Example: armlet monitor --port socket://127.0.0.1:5000")
def monitor(
    port: Annotated[str, Option("--port", metavar="PORT", help=PORT_HELP)],
    baud: Baud = BAUD,
    count: Annotated[int | None, Option(metavar="N", min=1, help="Stop after this many decisions.")] = None,
) -> None:
    """Show a board's decisions live. Piped, print JSON Lines."""
    from .. import api

    with contextlib.closing(api.monitor(port, baud)) as decisions, contextlib.suppress(KeyboardInterrupt):
        write_live(itertools.islice(decisions, count))
