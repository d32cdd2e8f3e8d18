"""The callback by which a long job reports its progress."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how many parts are done, and how many there are (0 if unknown)."""


def no_progress(task: str, done: int, total: int) -> None:
    pass
