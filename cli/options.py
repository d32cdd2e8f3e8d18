"""Arguments and options, each declared once so that it means the same in every command."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..core.settings import Settings, value_type

Command = Callable[..., None]

Data = Annotated[list[Path], Argument(metavar="DATA...", help="Files, folders or zip archives.")]
File = Annotated[Path, Argument(metavar="FILE", help="A recording.")]
Model = Annotated[Path, Argument(metavar="MODEL", help="A model folder, or the output of run.")]
Output = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")]
Test = Annotated[
    list[Path] | None, Option(metavar="DATA", help="Test on these, and train on all of DATA. May repeat.")
]
Json = Annotated[
    bool, Option("--json", help="One JSON object on standard output; all else on standard error.")
]
Board = Annotated[str, Option(metavar="NAME", help="One of 'armlet boards', or a folder with a board.toml.")]
Compiler = Annotated[
    str, Option(metavar="NAME", help="gcc, zig, or auto: arm-none-eabi-gcc if present, else zig.")
]
Baud = Annotated[int, Option(metavar="N", min=1, help="The speed of a real serial port.")]
PORT_HELP = "COM4, /dev/ttyACM0, or the socket:// that emulate prints."


def with_settings(*topics: str) -> Callable[[Command], Command]:
    """Give a command the flags of these topics and --config, and pass it the result as `settings`."""
    specs = [spec for spec in dataclasses.fields(Settings) if spec.metadata["topic"] in topics]
    config = Annotated[
        Path | None, Option(metavar="FILE.toml", help="Settings by their flags' names. Flags win.")
    ]
    added = {spec.name: _flag(spec) for spec in specs} | {"config": config}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            settings = Settings.load(**{name: arguments.pop(name) for name in added})
            command(settings=settings, **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        flags = [
            inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=a)
            for n, a in added.items()
        ]
        wrapper.__dict__["__signature__"] = inspect.Signature(own + flags)
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + flags}
        return wrapper

    return decorate


def _flag(spec: dataclasses.Field[Any]) -> Any:
    about = spec.metadata
    help = about["help"] + (f" One of: {', '.join(about['choices'])}." if "choices" in about else "")
    if spec.default:
        help += (
            f"  [default: {spec.default:g}]"
            if isinstance(spec.default, float)
            else f"  [default: {spec.default}]"
        )
    return Annotated[value_type(spec) | None, Option("--" + spec.name, metavar=about["metavar"], help=help)]
