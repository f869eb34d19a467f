"""Finished episodes on disk, a line each, so that an interrupted run can go on."""

import contextlib
import functools
import hashlib
import inspect
import json
import os
from importlib import resources
from pathlib import Path
from typing import Any

import cloudpickle

from fd_gym.errors import InputError
from fd_gym.experiments.running.tasks import Task, TaskInputs
from fd_gym.storage import write_text

_FORMAT, _VERSION = "fd-gym journal", 1
_DECIDING_PACKAGES = ("travel", "scenario", "sim", "matching", "envs")


class Journal:
    """An episode is reused only while its agent, its scenario and the simulator are unchanged."""

    def __init__(
        self, path: str | os.PathLike[str], inputs: TaskInputs, fresh: bool = False
    ) -> None:
        self.path = Path(path)
        self._agents = {label: _fingerprint(make()) for label, make in inputs.agents.items()}
        self._scenarios = {label: _fingerprint(each) for label, each in inputs.scenarios.items()}
        self._rows = self._read()
        if fresh or not self._rows:
            self._rows = {}
            write_text(self.path, json.dumps({"format": _FORMAT, "version": _VERSION}))
        self._append("")  # ends the header, or whatever a killed run left half written

    def find(self, task: Task) -> dict[str, Any] | None:
        if task.export and not (task.export / "orders.csv").exists():
            return None
        return self._rows.get(self._key(task))

    def add(self, task: Task, row: dict[str, Any]) -> None:
        self._append(json.dumps({"key": self._key(task), "row": row}))

    def _key(self, task: Task) -> str:
        parts = task, self._agents[task.agent], self._scenarios[task.scenario], _simulator()
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def _read(self) -> dict[str, dict[str, Any]]:
        try:
            lines = self.path.read_bytes().split(b"\n")
        except OSError:
            return {}
        entries = [_entry(line) for line in lines if line.strip()]
        if entries and entries[0].get("format") != _FORMAT:
            raise InputError(f"{self.path} is not an fd-gym journal. Move it out of the way.")
        if entries and entries[0].get("version") != _VERSION:
            raise InputError(
                f"{self.path} is a journal of version {entries[0].get('version')}, and this "
                f"fd-gym reads version {_VERSION}. Upgrade fd-gym, or delete the file."
            )
        return {str(e.get("key")): e["row"] for e in entries if isinstance(e.get("row"), dict)}

    def _append(self, line: str) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write(f"{line}\n")
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}.") from error


def _entry(line: bytes) -> dict[str, Any]:
    with contextlib.suppress(ValueError):
        if isinstance(entry := json.loads(line), dict):
            return entry
    return {}


def _fingerprint(thing: object) -> str:
    """A hash of an object's state and of the files that define its class."""
    digest = hashlib.sha256()
    try:
        digest.update(cloudpickle.dumps(thing))
    except Exception:  # whatever cannot be pickled cannot be recognised, so it plays again
        digest.update(os.urandom(16))
    for kind in type(thing).__mro__:
        with contextlib.suppress(TypeError, OSError):
            digest.update(Path(inspect.getfile(kind)).read_bytes())
    with contextlib.suppress(TypeError, OSError):
        if "." in type(thing).__module__:  # in a package, its helpers lie beside it
            digest.update(_sources(Path(inspect.getfile(type(thing))).parent))
    return digest.hexdigest()


@functools.cache
def _simulator() -> str:
    root = Path(str(resources.files("fd_gym")))
    sources = (path for name in _DECIDING_PACKAGES for path in sorted((root / name).rglob("*.py")))
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()


def _sources(folder: Path) -> bytes:
    return b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
