"""Doing one job for each of many bridge files, so that a bad one never stops the rest."""

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

from shm.config import Bridge, load
from shm.errors import InputError
from shm.fleet.workers import ClusterError, Workers, raise_if_stopped
from shm.notebook import Result, counted
from shm.sources.base import reason_of

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]
Progress = Callable[[str, float], None]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one bridge file. `name` is None if the file could not be read."""

    file: Path
    name: str | None
    state: Literal["done", "unchanged", "skipped", "failed"]
    error: str | None = None
    #: Whether the error lies in the bridge's own files or settings.
    is_bad_input: bool = False
    warnings: tuple[str, ...] = ()


Kind = TypeVar("Kind", bound=Outcome)


@dataclass(frozen=True)
class FleetResult(Result, Generic[Kind]):
    """An outcome for each bridge file, in the order given."""

    bridges: tuple[Kind, ...]

    @property
    def failed(self) -> tuple[Kind, ...]:
        return tuple(outcome for outcome in self.bridges if outcome.state == "failed")

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{outcome.file}: {text}" for outcome in self.bridges for text in outcome.warnings)

    def to_dict(self) -> dict[str, Any]:
        return {"bridges": [asdict(outcome) for outcome in self.bridges], "failed": len(self.failed)}

    def _headline(self) -> str:
        return f"{counted(len(self.bridges), 'bridge')}, {len(self.failed)} failed"


def _file_of(given: str | PathLike[str] | Bridge) -> Path:
    if isinstance(given, str | PathLike):
        return Path(given)
    raise InputError("each worker reads a bridge from its file", "Give the paths of bridge files.")


def bridge_files(paths: Paths) -> list[Path]:
    """Each file once. A folder stands for the .toml files in it."""
    files: dict[Path, Path] = {}
    for path in map(_file_of, [paths] if isinstance(paths, str | PathLike | Bridge) else paths):
        # The dot leaves out what editors and file managers keep beside a file.
        found = sorted(path.glob("[!.]*.toml")) if path.is_dir() else [path]
        if not found:
            raise InputError("there is no bridge file in this folder", "Give .toml files.", file=path)
        for file in found:
            files.setdefault(file.resolve(), file)
    if not files:
        raise InputError("there is no bridge file", "Give at least one.")
    return list(files.values())


def for_each_bridge(
    files: list[Path],
    job: Callable[[Bridge], Kind],
    kind: type[Kind],
    *,
    data: str | PathLike[str] | None,
    workers: Workers,
    at_once: int,
    on_done: Callable[[Kind], None],
) -> FleetResult[Kind]:
    """Run `job` on threads of this process. Only an interruption or a `ClusterError` ends them all."""

    def attempt(file: Path) -> Kind:
        raise_if_stopped(workers.stopped)
        name = None
        try:
            bridge = load(file, data)
            name = bridge.name
            return job(bridge)
        except ClusterError:
            raise
        except Exception as error:
            is_bad_input = isinstance(error, InputError)
            return kind(
                file=file, name=name, state="failed", error=reason_of(error), is_bad_input=is_bad_input
            )

    with ThreadPoolExecutor(at_once) as threads:
        try:
            futures = [threads.submit(attempt, file) for file in files]
            left = set(futures)
            while left:
                # In short waits: a signal that reaches another thread does not wake this one.
                done, left = wait(left, 0.1, FIRST_COMPLETED)
                for future in done:
                    on_done(future.result())
        except BaseException:
            workers.stop()
            raise
    return FleetResult(tuple(future.result() for future in futures))
