"""The models that the monitor has made: numbered folders, each whole or absent, and never changed."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from shm.config import Bridge
from shm.errors import InputError
from shm.notebook import Listing
from shm.store import store_folder

FOLDER = "models"
RECORD = "version.json"


@dataclass(frozen=True)
class ModelVersion:
    """`baseline` is the version that this one revises, or None for a full update from the file's priors."""

    number: int
    created: str
    reason: str
    converged: bool
    baseline: int | None
    summary: str
    folder: Path
    #: The stretch of monitoring whose modes were used, in UTC nanoseconds, if any was.
    data_ns: tuple[int, int] | None = None
    #: A digest of the bridge file's model, priors and data files.
    inputs: str = ""
    #: The stretch that the drift model had learned from when this was made.
    drift_baseline_ns: tuple[int, int] | None = None

    def to_dict(self) -> dict[str, object]:
        return asdict(self)


class Versions(Listing[ModelVersion]):
    kind, noun = ModelVersion, "version"


def list_versions(bridge: Bridge | Path) -> list[ModelVersion]:
    """A bridge's versions, or those in a store's folder, oldest first."""
    store = bridge if isinstance(bridge, Path) else store_folder(bridge)
    versions = Versions()
    for record in sorted((store / FOLDER).glob(f"[0-9]*/{RECORD}"), key=lambda path: int(path.parent.name)):
        try:
            saved = json.loads(record.read_text(encoding="utf-8"))
            fields: dict[str, Any] = {
                key: tuple(value) if isinstance(value, list) else value for key, value in saved.items()
            }
            versions.append(ModelVersion(**fields, number=int(record.parent.name), folder=record.parent))
        except (ValueError, TypeError) as error:
            raise InputError(
                f"this model version is damaged ({error})", "Restore it from a backup.", file=record
            ) from None
    return versions
