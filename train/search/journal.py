"""A search's finished trials, one JSON line each, so that it can go on after an interrupt."""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

from ... import __version__
from ...core.recordings.recording import Dataset

FORMAT, VERSION = "armlet-search", 1


class Journal:
    """A trial's key hashes all that it depends on, so another search's trials are never taken for it."""

    def __init__(self, path: Path, datasets: list[Dataset]) -> None:
        self._path = path
        self._results: dict[str, dict[str, Any]] = {}
        self._data = hashlib.sha256(__version__.encode())
        for recording in (recording for dataset in datasets for recording in dataset.recordings):
            self._data.update(repr((recording.label_names, recording.subject, recording.session)).encode())
            self._data.update(recording.samples.tobytes() + recording.label_codes.tobytes())
        for line in path.read_bytes().splitlines() if path.exists() else ():
            with contextlib.suppress(ValueError, KeyError, TypeError):  # An interrupt may have cut it.
                entry = json.loads(line)
                if (entry["format"], entry["version"]) == (FORMAT, VERSION):
                    self._results[entry["key"]] = dict(entry["result"])

    def key(self, conditions: Any) -> str:
        return hashlib.sha256(
            self._data.digest() + json.dumps(conditions, sort_keys=True).encode()
        ).hexdigest()

    def get(self, key: str) -> dict[str, Any] | None:
        return self._results.get(key)

    def add(self, key: str, result: dict[str, Any]) -> None:
        self._results[key] = result
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            line = json.dumps({"format": FORMAT, "version": VERSION, "key": key, "result": result})
            file.write(b"\n" + line.encode())
