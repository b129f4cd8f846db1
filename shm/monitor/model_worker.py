"""Makes one model version from the order on standard input. Run by the monitor."""

import json
import os
import pickle
import shutil
import sys
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from shm.errors import ShmError
from shm.files import to_json
from shm.monitor.model_job import Order
from shm.monitor.model_versions import FOLDER, RECORD, list_versions

if TYPE_CHECKING:
    from shm.updating.results.result import UpdateResult


def summary_of(result: "UpdateResult") -> str:
    """It never claims more than the version's report does."""
    if alarms := [finding.text for finding in result.findings if finding.alarm]:
        return " ".join(alarms)
    if result.damage:
        return result.damage.verdict
    if any(finding.topic in ("fit", "conflict") for finding in result.findings):
        return "The model fits the measurements in part. Read the cautions in its report."
    if result.skill:
        return "The model is fitted to the load test. Its report says how well it predicts."
    return "The model follows the measurements."


def make_version(order: Order) -> None:
    """The folder gets its number only when it is whole, so an interruption leaves the last model in place."""
    from shm.updating.update import update

    result = update(
        order.bridge, modes=order.modes, baseline=order.baseline.folder if order.baseline else None
    )
    scratch = order.store_folder / FOLDER / f".unfinished-{os.getpid()}"
    for abandoned in scratch.parent.glob(".unfinished-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    result.write(scratch)
    if order.bridge.path is not None and not order.bridge.is_edited:
        shutil.copyfile(order.bridge.path, scratch / "bridge.toml")
    if order.modes is not None:
        (scratch / "modes.json").write_text(to_json(order.modes.to_dict()), encoding="utf-8")
    record = {
        "created": datetime.now(UTC).isoformat(timespec="seconds").replace("+00:00", "Z"),
        "reason": order.reason,
        "converged": result.converged,
        "baseline": order.baseline and order.baseline.number,
        "summary": summary_of(result),
        "data_ns": order.data_ns,
        "inputs": order.inputs,
        "drift_baseline_ns": order.drift_baseline_ns,
    }
    (scratch / RECORD).write_text(json.dumps(record, indent=2), encoding="utf-8")
    for file in scratch.iterdir():
        with file.open("rb+") as written:
            os.fsync(written.fileno())
    number = max((version.number for version in list_versions(order.store_folder)), default=0) + 1
    scratch.rename(scratch.with_name(f"{number:04d}"))


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        make_version(pickle.load(sys.stdin.buffer))
    except (ShmError, OSError) as error:
        sys.exit(str(error))
