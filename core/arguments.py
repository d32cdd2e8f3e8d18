"""Checking a public function's arguments against its annotations, so that a wrong type is a clear error."""

import functools
import inspect
import io
import os
import reprlib
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ParamSpec, TypeGuard, TypeVar

from .errors import UsageError

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Value = TypeVar("Value")

_TYPE_NAMES: dict[Any, str] = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    os.PathLike: "a path",
    Sequence: "a list",
    Mapping: "a dict",
    Callable: "a function",
}
_NEXT_STEPS = {
    "Dataset": "For arrays, give api.from_arrays(samples, labels, rate=...).",
    "Settings": "Give one such as api.Settings(window=250).",
    "Model": "Give the folder that train wrote, or what api.load_model returned.",
}
"""By the name of a class that the parameter takes."""


class _WrongType(Exception):
    pass


def checked(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Raise UsageError for an argument of the wrong type.

    NumPy's scalars become Python's, and any iterable serves as a list.
    """
    signature = inspect.signature(function)
    annotations = functools.cache(lambda: typing.get_type_hints(function))
    title = function.__qualname__.partition(".")[0]

    @functools.wraps(function)
    def wrapper(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        try:
            call = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{title}() {error}") from None
        for name, value in call.arguments.items():
            if name in annotations():
                call.arguments[name] = checked_value(value, annotations()[name], f"{title}: {name}")
        return function(*call.args, **call.kwargs)

    return wrapper


def checked_value(value: Any, annotation: Any, name: str) -> Any:
    """The value as the annotation has it. `name` is for the error."""
    try:
        return _converted(value, annotation)
    except _WrongType:
        cause = f"{name} takes {_in_words(annotation)}, not {described_value(value)}."
        raise UsageError(f"{cause} {_next_step(annotation, name)}") from None


def one_of(name: str, value: Value | None, other_name: str, other_value: Value | None) -> Value:
    """A required argument that has two names."""
    given = [each for each in (value, other_value) if each is not None]
    if len(given) != 1:
        raise UsageError(f"Give either {name} or {other_name}. They are two names for one argument.")
    return given[0]


def plain_value(value: Any) -> Any:
    """NumPy's scalars and vectors as Python's own, with no need to import NumPy."""
    is_small = hasattr(value, "tolist") and getattr(value, "ndim", 0) <= 1
    return value.tolist() if is_small else value


def is_collection(value: Any) -> TypeGuard[Iterable[Any]]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | io.IOBase)


def described_value(value: Any) -> str:
    if value is None or isinstance(value, str | bytes | int | float):
        return reprlib.repr(value)
    if isinstance(value, list | tuple) and value:
        kinds = dict.fromkeys(type(item).__name__ for item in value)
        return f"a {type(value).__name__} of {' and '.join(kinds)}"
    return f"a value of type {type(value).__name__}"


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(annotation) in (types.UnionType, typing.Union)
    return typing.get_args(annotation) if is_union else (annotation,)


def _converted(value: Any, annotation: Any) -> Any:
    if value is None and type(None) in _alternatives(annotation):
        return None
    for kind in _alternatives(annotation):
        try:
            return _converted_to(value, typing.get_origin(kind) or kind, typing.get_args(kind))
        except _WrongType:
            continue
    raise _WrongType


def _converted_to(value: Any, kind: Any, item_kinds: tuple[Any, ...]) -> Any:
    if kind in (Any, object):
        return value
    if kind in (bool, int, float):
        return _number(plain_value(value), kind)
    if kind is Sequence:
        if not is_collection(value) or getattr(value, "ndim", 1) != 1:
            raise _WrongType
        items = [_converted(item, item_kinds[0]) for item in plain_value(value)]
        return tuple(items) if isinstance(value, tuple) else items
    if not isinstance(value, kind):
        raise _WrongType
    if kind is Mapping:
        keys, items = item_kinds
        return {_converted(key, keys): _converted(item, items) for key, item in value.items()}
    return value


def _number(value: Any, kind: type) -> Any:
    if kind is bool:
        if value is None or (isinstance(value, int) and value in (0, 1)):
            return bool(value)
    elif isinstance(value, int) and not isinstance(value, bool):
        return value
    elif isinstance(value, float) and (kind is float or value.is_integer()):
        return kind(value)
    raise _WrongType


def _kinds(annotation: Any) -> list[Any]:
    return [typing.get_origin(kind) or kind for kind in _alternatives(annotation)]


def _in_words(annotation: Any) -> str:
    kinds = _kinds(annotation)
    names = _TYPE_NAMES
    if os.PathLike in kinds:
        names = names | {str: "a path", Sequence: "a list of paths"}
    words = [names.get(kind) or f"a {kind.__name__} object" for kind in kinds if kind is not type(None)]
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} or {last}" if others else last


def _next_step(annotation: Any, name: str) -> str:
    steps = (_NEXT_STEPS[kind.__name__] for kind in _kinds(annotation) if kind.__name__ in _NEXT_STEPS)
    return next(steps, f"See help(api.{name.partition(':')[0]}).")
