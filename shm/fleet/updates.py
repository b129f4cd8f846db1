"""Updating the models of many bridges, and leaving alone those whose inputs have not changed.

Each bridge's `inputs.json` holds digests of its settings, its data files, the code and the results. If all
still match, the bridge is unchanged, and its verdicts and warnings are given again. Comments and the
monitoring tables do not count. A failed update leaves the earlier results in place.
"""

import json
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from shm.config import Bridge, load
from shm.errors import InputError, ShmError
from shm.files import check_writable, replacing, to_json
from shm.fleet.fingerprints import code_digest, file_digest, settings_digest
from shm.fleet.opening import open_workers
from shm.fleet.outcomes import FleetResult, Outcome, Paths, Progress, bridge_files, for_each_bridge
from shm.fleet.workers import Workers

_RECEIPT = "inputs.json"
_NO_EFFECT = {"monitor", "sources", "alerts", "notify"}
#: Threads that mostly wait, each for one bridge's update.
_BRIDGES_AT_ONCE = 256
#: An update changes settings of the whole process, so a worker with several threads does one at a time.
_UPDATING = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class UpdateOutcome(Outcome):
    """`folder` holds what `shm update` writes. Rely on it only if `converged` and `explains_data`."""

    folder: Path | None = None
    converged: bool | None = None
    explains_data: bool | None = None


@dataclass(frozen=True)
class _Options:
    seed: int
    draws: int
    units: str


def update_fleet(
    bridges: Paths,
    out: str | PathLike[str],
    *,
    seed: int = 0,
    draws: int = 500,
    units: str = "si",
    force: bool = False,
    data: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> FleetResult[UpdateOutcome]:
    """Run `update` for bridge files, or folders of them, and write each result to its own folder in `out`.

    A bridge whose settings, data files, options and code are as they were is left alone, unless `force`.
    The updates run on the Dask cluster at `scheduler`, whose workers must see the bridges' files at the same
    paths, or else in `workers` local processes.
    """
    if seed < 0 or draws < 10 or units not in ("si", "us"):
        raise InputError("an option is out of range", 'Give a seed from 0, draws from 10, and "si" or "us".')
    files, options = bridge_files(bridges), _Options(seed, draws, str(units))
    folders = _folders(files, Path(out))
    check_writable(out)
    show, finished = progress or (lambda stage, fraction: None), iter(range(1, len(files) + 1))
    with open_workers(scheduler, workers) as pool:
        show("Updating", 0.0)
        return for_each_bridge(
            files,
            lambda bridge: _update_bridge(bridge, data, folders[bridge.path], options, force, pool),
            UpdateOutcome,
            data=data,
            workers=pool,
            at_once=_BRIDGES_AT_ONCE if scheduler else pool.slots,
            on_done=lambda outcome: show("Updating", next(finished) / len(files)),
        )


def _folders(files: list[Path], out: Path) -> dict[Path | None, Path]:
    """Named after the file, or for a `bridge.toml` after its folder, whichever others are in the run."""
    folders: dict[Path | None, Path] = {}
    owners: dict[str, Path] = {}
    for file in files:
        name = file.stem if file.stem.strip(".") not in ("bridge", "") else file.resolve().parent.name
        if (other := owners.setdefault(name.casefold(), file)) != file:
            raise InputError(f"its results would replace those of {other}", "Rename one file.", file=file)
        folders[file] = out / (name or "bridge")
    return folders


def _update_bridge(
    bridge: Bridge,
    data: str | PathLike[str] | None,
    folder: Path,
    options: _Options,
    force: bool,
    pool: Workers,
) -> UpdateOutcome:
    assert bridge.path is not None
    if not bridge.has_measurements:
        reason = "It has no [[runs]] or [[records]] to update from."
        return UpdateOutcome(file=bridge.path, name=bridge.name, state="skipped", warnings=(reason,))
    file, inputs, receipt = bridge.path.absolute(), _inputs(bridge, options), _read_receipt(folder)
    if receipt and receipt["name"] != bridge.name and receipt["file"] != str(file.resolve()):
        cause = f"this holds the results of '{receipt['name']}'"
        raise InputError(cause, "Move it away, or rename the bridge file.", file=folder)
    is_current = (
        receipt is not None
        and not force
        and receipt["inputs"] == inputs
        and all(file_digest(folder / name) == digest for name, digest in receipt["outputs"].items())
    )
    if not is_current:
        check_writable(folder)
        written = pool.submit(_update, file, data and Path(data).absolute(), options, inputs).result()
        _keep(folder, written, {"name": bridge.name, "file": str(file.resolve()), "inputs": inputs})
    result = json.loads((folder / "result.json").read_bytes())
    return UpdateOutcome(
        file=bridge.path,
        name=bridge.name,
        state="unchanged" if is_current else "done",
        warnings=tuple(result["warnings"]),
        folder=folder,
        converged=result["converged"],
        explains_data=result["explains_data"],
    )


def _inputs(bridge: Bridge, options: _Options) -> dict[str, Any]:
    """All that decides an update's result."""
    return {
        "code": code_digest(),
        "options": vars(options),
        "settings": settings_digest(bridge, without=_NO_EFFECT),
        "files": {name: file_digest(path) for name, path in _data_files(bridge)},
    }


def _data_files(bridge: Bridge) -> Iterator[tuple[str, Path]]:
    for entry in bridge.data_files:
        yield from ((name, bridge.data_path(name)) for name in (entry.file, entry.stationxml) if name)
    for path in bridge.structure.paths if bridge.structure else ():
        yield f"structure: {path.name}", path
    if profile := bridge.road.profile:
        path = bridge.data_path(profile)
        yield profile, path if path.exists() else bridge.folder / profile


def _read_receipt(folder: Path) -> dict[str, Any] | None:
    try:
        receipt = json.loads((folder / _RECEIPT).read_bytes())
        return {key: receipt[key] for key in ("name", "file", "inputs")} | {"outputs": {**receipt["outputs"]}}
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _keep(folder: Path, written: dict[str, bytes], receipt: dict[str, Any]) -> None:
    """The receipt takes its place last, so results that were cut short are never taken as current."""
    with ExitStack() as stack:
        scratch = {name: stack.enter_context(replacing(folder / name)) for name in (_RECEIPT, *written)}
        for name, content in written.items():
            scratch[name].write_bytes(content)
        outputs = {name: file_digest(scratch[name]) for name in written}
        scratch[_RECEIPT].write_text(to_json(receipt | {"outputs": outputs}), encoding="utf-8")


def _update(file: Path, data: Path | None, options: _Options, inputs: dict[str, Any]) -> dict[str, bytes]:
    """On a worker: the files that an update writes. They travel back, so a worker only ever reads."""
    from shm.criteria import chosen_criteria

    if not file.is_file() or _inputs(bridge := load(file, data), options) != inputs:
        raise ShmError(
            f"A worker does not see {file} and its data as they were here. "
            "Share them at the same paths, and leave them unchanged during the run."
        )
    chosen_criteria((), bridge.assess)

    from shm.updating.update import update

    with _UPDATING, tempfile.TemporaryDirectory() as folder:
        update(bridge, seed=options.seed, draws=options.draws).write(folder, units=options.units)
        return {entry.name: entry.read_bytes() for entry in Path(folder).iterdir() if entry.is_file()}
