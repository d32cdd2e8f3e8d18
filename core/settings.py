"""The options that commands share. Each field is a flag, a config key and a Python argument."""

import dataclasses
import math
import tomllib
import typing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from .errors import ArmletError, unknown
from .output import PathLike


def option(default: Any, metavar: str | None, topic: str, help: str, **limits: Any) -> Any:
    """A field with its help. `limits` are `above`, `least`, `most` and `choices`."""
    return field(default=default, metadata={"metavar": metavar, "topic": topic, "help": help, **limits})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How recordings are read, cut into windows, described and learnt."""

    rate: float | None = option(
        None, "HZ", "reading", "Samples a second, where the files do not say.", least=1, most=1e5
    )

    window: float = option(200.0, "MS", "signal", "Length of a window.", above=0)
    hop: float = option(50.0, "MS", "signal", "Time between decisions.", above=0)
    features: str = option("default", "NAMES", "signal", "Features and sets of them, such as mav,wl,zc,ssc.")
    offset: str = option(
        "auto",
        "HOW",
        "signal",
        "Whether to take the resting level off each channel. auto does so for a model of raw EMG.",
        choices=("auto", "remove", "keep"),
    )

    model: str = option("lda", "NAME", "model", "lda, or mlp (needs the extra 'nn').")
    seed: int = option(0, "N", "model", "The same data and seed give the same model.", least=0, most=2**31)

    split: str = option(
        "auto",
        "BY",
        "evaluation",
        "What is held out whole for the test.",
        choices=("auto", "block", "repetition", "file", "session", "subject"),
    )
    refit: bool = option(False, None, "evaluation", "After the test, train again on all of DATA.")

    def __post_init__(self) -> None:
        for spec in dataclasses.fields(self):
            if getattr(self, spec.name) is not spec.default:
                _check(spec, getattr(self, spec.name))

    @classmethod
    def load(cls, config: PathLike | None = None, **overrides: Any) -> Self:
        """Settings from a TOML file, if one is given. Overrides that are not None win over it."""
        values = _read_config(Path(config)) if config else {}
        values |= {name: value for name, value in overrides.items() if value is not None}
        names = [spec.name for spec in dataclasses.fields(cls)]
        for name in values:
            if name not in names:
                raise unknown("setting", name, names)
        return cls(**values)


def value_type(spec: dataclasses.Field[Any]) -> Any:
    """The type of a setting, leaving None aside."""
    return (typing.get_args(spec.type) or [spec.type])[0]


def _check(spec: dataclasses.Field[Any], value: Any) -> None:
    flag, kind, limits = "--" + spec.name.replace("_", "-"), value_type(spec), spec.metadata
    allowed = (int, float) if kind is float else kind
    if not isinstance(value, allowed) or isinstance(value, bool) != (kind is bool):
        wanted = {float: "a number", int: "a whole number", str: "text", bool: "true or false"}[kind]
        raise ArmletError(f"{flag} takes {wanted}, not {value!r}.")
    if isinstance(value, str):
        if "choices" in limits and value not in limits["choices"]:
            raise unknown(flag, value, limits["choices"])
    elif not (
        math.isfinite(value)
        and value > limits.get("above", -math.inf)
        and limits.get("least", -math.inf) <= value <= limits.get("most", math.inf)
    ):
        words = {"above": "above", "least": "at least", "most": "at most"}
        wanted = " and ".join(f"{word} {limits[key]:.10g}" for key, word in words.items() if key in limits)
        raise ArmletError(f"{flag} must be {wanted}, not {value:g}.")


def _read_config(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        table = tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise ArmletError(f"Cannot read the config {path}: {error.strerror}. Check the path.") from error
    except ValueError as error:
        raise ArmletError(f"{path} is not TOML in UTF-8: {error}. Lines look like: window = 200") from error
    return {
        key.replace("-", "_"): ",".join(map(str, value)) if isinstance(value, list) else value
        for key, value in table.items()
    }
