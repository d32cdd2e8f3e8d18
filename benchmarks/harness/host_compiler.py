"""Compiling C for this computer."""

import subprocess
from collections.abc import Iterable
from pathlib import Path

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZED = [*STRICT, "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def compile_program(folder: Path, sources: Iterable[Path], flags: Iterable[str] = SANITIZED) -> Path:
    """Returns the program. It is written to `folder`, which also holds the headers."""
    program = folder / "program"
    subprocess.run(["cc", *flags, f"-I{folder}", *sources, "-o", program], check=True)
    return program
