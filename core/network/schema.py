"""A .tflite file as nested dicts that can be changed and written again.

The `tflite` package has the schema's generated accessors, but not FlatBuffers' object API. This does
that job for any table, and writes the same bytes, which model hashes cover. Fields that are newer than
the package's schema are not read, and so are not written back.
"""

import importlib
from functools import cache
from typing import Any

import flatbuffers
import numpy as np

IDENTIFIER = b"TFL3"
_UNIONS = {
    "BuiltinOptions": "BuiltinOptions",
    "BuiltinOptions2": "BuiltinOptions2",
    "Details": "QuantizationDetails",
    "ArraySegments": "SparseIndexVector",
    "ArrayIndices": "SparseIndexVector",
}
"""For each field that is a union, the enum that names its possible tables."""


class Record(dict[str, Any]):
    """One FlatBuffers table, by its fields' names in camel case. An absent field is None or left out.

    A vector of numbers is a NumPy array of the schema's type, and a vector of tables is a list.
    """

    def __init__(self, table: str, /, **fields: Any) -> None:
        super().__init__(fields)
        self.table = table


@cache
def enum_codes(enum: str) -> dict[str, int]:
    return {name: code for name, code in vars(_class(enum)).items() if not name.startswith("_")}


@cache
def enum_names(enum: str) -> dict[int, str]:
    return {code: name for name, code in enum_codes(enum).items()}


def read_model(tflite: bytes) -> Record:
    return _read(_class("Model").GetRootAs(tflite))


def write_model(model: Record) -> bytes:
    builder = flatbuffers.Builder()
    builder.Finish(_write(builder, model), file_identifier=IDENTIFIER)
    return bytes(builder.Output())


@cache
def _generated(name: str) -> dict[str, Any]:
    """The class and the functions that were generated for one table or enum."""
    return vars(importlib.import_module(f"tflite.{name}"))


def _class(name: str) -> Any:
    return _generated(name)[name]


@cache
def _fields(table: str) -> dict[str, str]:
    """Each field's key in a Record and its name in the generated code, in the schema's order."""
    prefix = f"{table}Add"
    names = [name.removeprefix(prefix) for name in _generated(table) if name.startswith(prefix)]
    return {name[0].lower() + name[1:]: name for name in names}


def _read(reader: Any) -> Record:
    table = type(reader).__name__
    return Record(table, **{key: _read_field(reader, name) for key, name in _fields(table).items()})


def _read_field(reader: Any, name: str) -> Any:
    accessor = getattr(reader, name)
    if hasattr(reader, f"{name}Length"):
        if getattr(reader, f"{name}IsNone")():
            return None
        if hasattr(reader, f"{name}AsNumpy"):
            return getattr(reader, f"{name}AsNumpy")()
        return [_read(accessor(index)) for index in range(getattr(reader, f"{name}Length")())]
    value = accessor()
    if isinstance(value, flatbuffers.Table):
        table = enum_names(_UNIONS[name]).get(getattr(reader, f"{name}Type")(), "NONE")
        if table == "NONE":
            return None
        member = _class(table)()
        member.Init(value.Bytes, value.Pos)
        return _read(member)
    return _read(value) if hasattr(value, "Init") else value


def _write(builder: flatbuffers.Builder, record: Record) -> int:
    """Children first and then the table itself, both in the schema's order. Returns its offset."""
    table, functions = record.table, _generated(record.table)
    if unknown := record.keys() - _fields(table).keys():
        raise TypeError(f"{table} has no field {min(unknown)}")
    values = {
        name: _write_child(builder, record[key])
        for key, name in _fields(table).items()
        if record.get(key) is not None
    }
    functions[f"{table}Start"](builder)
    for name, value in values.items():
        functions[f"{table}Add{name}"](builder, value)
    return functions[f"{table}End"](builder)


def _write_child(builder: flatbuffers.Builder, value: Any) -> Any:
    """The offset of a table, string or vector. A scalar is stored in its table, so it is only passed on."""
    if isinstance(value, Record):
        return _write(builder, value)
    if isinstance(value, str | bytes):
        return builder.CreateString(value)
    if isinstance(value, np.ndarray):
        return builder.CreateNumpyVector(value)
    if isinstance(value, list):
        offsets = [_write(builder, record) for record in value]
        builder.StartVector(elemSize=4, numElems=len(offsets), alignment=4)
        for offset in reversed(offsets):
            builder.PrependUOffsetTRelative(offset)
        return builder.EndVector()
    return value
