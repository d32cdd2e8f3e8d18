"""A model in the forms that other people's firmware takes."""

from collections.abc import Callable

from ..core.errors import unknown
from ..core.model.folder import load_model, model_hash
from ..core.model.model import Model
from ..core.output import PathLike
from .c.libraries import arduino_library, cmake_library
from .c.sources import Export
from .form_folder import Files, write_files
from .micropython.program import micropython_program

PLAIN_C = "c"
_FORMS: dict[str, Callable[[Model], Files]] = {
    "arduino": arduino_library,
    "cmake": cmake_library,
    "micropython": micropython_program,
}


def check_form(form: str) -> None:
    if form != PLAIN_C and form not in _FORMS:
        raise unknown("form", form, [PLAIN_C, *_FORMS])


def export_form(model: PathLike, output: PathLike, form: str) -> Export:
    loaded = load_model(model)
    return Export(write_files(_FORMS[form](loaded), output), model_hash(loaded))
