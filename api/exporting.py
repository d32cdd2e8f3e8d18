"""The command `export`."""

from pathlib import Path

from ..core.errors import ArmletError
from ..core.output import PathLike
from ..export.c.sources import Export, export_model
from ..export.forms import PLAIN_C, check_form, export_form
from ..export.network import NetworkExport, export_network


def export(
    model: PathLike, output: PathLike, *, stream: int | None = None, form: str = PLAIN_C
) -> Export | NetworkExport:
    """Write a model folder, or an int8 NAME.tflite, as C sources flat in the folder `output`.

    `stream` is the hop, in rows of the network's input, for a NAME_stream that reuses earlier work.
    `form` is "arduino", "cmake" or "micropython" for a model folder in that form instead.
    """
    check_form(form)
    if Path(model).is_file() or (Path(model).suffix.lower() == ".tflite" and not Path(model).is_dir()):
        if form != PLAIN_C:
            raise ArmletError(
                f"--as {form} takes a model folder, which {model} is not. Give the folder that "
                "'armlet train' wrote, or leave --as out to export a .tflite file as plain C."
            )
        return export_network(model, output, stream)
    if stream:
        raise ArmletError(
            "--stream is for a .tflite file. A model folder knows its own hop, so leave it out."
        )
    return export_model(model, output) if form == PLAIN_C else export_form(model, output, form)
