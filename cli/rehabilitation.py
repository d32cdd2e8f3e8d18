"""The commands for rehabilitation: events in daily life, and grip aperture."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..core.settings import Settings
from ..core.target.protocol import BAUD
from .options import PORT_HELP, Baud, Data, File, Json, Model, Output, with_settings
from .output import emit, progress_bar
from .reports import Report
from .reports import rehabilitation as reports

app = typer.Typer()

Envelope = Annotated[
    str,
    Option("--method", metavar="HOW", help="The envelope: smooth, or peak for a spline through the maxima."),
]
Separation = Annotated[
    float | None, Option(metavar="MS", help="Between the maxima of --method peak. By default it is found.")
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")]
OutputFile = Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.")]


@app.command(epilog="Example: armlet detect model monday.csv --start 2025-03-03T09:00 -o monday-log.csv")
@with_settings("reading")
def detect(
    settings: Settings,
    model: Model,
    file: File,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="A log for report.")] = None,
    start: Annotated[str | None, Option(metavar="TIME", help="When the recording began.")] = None,
    json: Json = False,
) -> None:
    """List the events or activities in a recording."""
    from .. import api

    emit(reports.detections(api.detect(model, file, output, start=start, settings=settings)), json)


@app.command(epilog="Example: armlet log --port /dev/ttyACM0 -o events.csv")
def log(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The CSV file to add them to.")],
    port: Annotated[str | None, Option("--port", metavar="PORT", help=PORT_HELP)] = None,
    baud: Baud = BAUD,
    json: Json = False,
) -> None:
    """Fetch the events that a board has counted."""
    from ..hostlink.link.event_log import log

    emit(reports.log(log(output, port, baud), output), json)


@app.command(epilog="Example: armlet report events.csv -o week.html")
def report(
    logs: Annotated[list[Path], Argument(metavar="LOG", help="What log or detect wrote.")],
    output: OutputFile,
    json: Json = False,
) -> None:
    """Draw events by hour and day, as a web page."""
    from ..analysis.event_report import report

    emit(reports.summary(report(logs, output), output), json)


@app.command(epilog="Example: armlet repetitions session.csv --mvc grip.csv --plot session.png")
@with_settings("reading")
def repetitions(
    settings: Settings,
    file: File,
    mvc: Annotated[Path | None, Option("--mvc", metavar="FILE", help="The wearer's maximum grip.")] = None,
    method: Envelope = "smooth",
    separation: Separation = None,
    highpass: Annotated[
        float, Option("--highpass", metavar="HZ", help="The cut-off against motion artefacts; 0 for none.")
    ] = 20.0,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Find repeated movements, and the peak of each."""
    from ..analysis.repetitions import repetitions

    found = repetitions(
        file, mvc=mvc, method=method, highpass=highpass, separation=separation, plot=plot, settings=settings
    )
    emit(reports.repetitions(found), json)


@app.command(epilog="Example: armlet aperture study --sizes 25.4,50.8,76.2,101.6,127 -o results")
@with_settings("reading", "signal")
def aperture(
    settings: Settings,
    data: Data,
    output: Output,
    sizes: Annotated[
        str | None, Option(metavar="MM", help="For each label, as in 25,50 or small=25,large=50.")
    ] = None,
    truth: Annotated[Path | None, Option(metavar="DIR", help="Apertures from 'armlet video'.")] = None,
    method: Envelope = "smooth",
    separation: Separation = None,
    blocks: Annotated[
        str, Option(metavar="BY", help="What the tests pair: wearer or repetition.")
    ] = "wearer",
    all_takes: Annotated[
        bool, Option("--all-takes", help="Keep a second trial with the same object too.")
    ] = False,
    regression: Annotated[bool, Option(help="Train a model of aperture for each wearer.")] = True,
    score: Annotated[
        Path | None, Option(metavar="MODEL", help="Score this saved model and train none.")
    ] = None,
    json: Json = False,
) -> None:
    """Run a grip-aperture study: statistics, plots and models."""
    from .. import api

    with progress_bar() as progress:
        result = api.aperture(
            data, output, settings, sizes=sizes, truth=truth, method=method, separation=separation,
            blocks=blocks, all_takes=all_takes, regression=regression, score=score, progress=progress,
        )  # fmt: skip
    emit(reports.aperture(result, output), json)


@app.command(epilog="Example: armlet video s1.mp4 --markers green --ruler blue --emg s1.csv -o truth/s1.csv")
@with_settings("reading")
def video(
    settings: Settings,
    film: Annotated[Path, Argument(metavar="VIDEO", help="From a camera that looks straight down.")],
    output: OutputFile,
    markers: Annotated[
        str, Option(metavar="HOW", help="aruco, or one or two of green, cyan, blue, magenta and #rrggbb.")
    ] = "aruco",
    ruler: Annotated[
        str, Option(metavar="HOW", help="aruco, a bar's colour, or its ends as X,Y,X,Y.")
    ] = "aruco",
    ruler_length: Annotated[float, Option(metavar="MM", help="Between the ruler's ends or markers.")] = 100.0,
    emg: Annotated[Path | None, Option("--emg", metavar="FILE", help="Align with this recording.")] = None,
    shift: Annotated[
        float | None, Option("--shift", metavar="S", help="Add this to the times. By default it is found.")
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Measure grip aperture in each frame of a video."""
    from ..analysis.video import video

    with progress_bar() as progress:
        result = video(
            film, output, markers=markers, ruler=ruler, ruler_length=ruler_length, emg=emg, shift=shift,
            plot=plot, settings=settings, progress=progress,
        )  # fmt: skip
    emit(reports.video(result, output), json)


@app.command(epilog="Example: armlet markers -o markers.pdf")
def markers(output: OutputFile, json: Json = False) -> None:
    """Write finger markers and a ruler to print, for video."""
    from ..analysis.video import markers

    markers(output)
    emit(Report({"files": [output.name]}, [f"Wrote {output}. Print it at its true size."]), json)
