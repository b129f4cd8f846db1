"""The `[[runs]]` and `[[records]]` tables: what was measured, and in which files."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any, Literal, Self

from pydantic import ModelWrapValidatorHandler, PrivateAttr, model_validator

from shm.config.base import Frequency, Speed, Table
from shm.units import unit_in

#: A run at or below this speed, in m/s, is the static reference of its lane.
CRAWL_SPEED = 3.0
#: A file's name of up to this many letters fits a table's column as it is.
_SHORT_NAME = 12


class FileOptions(Table):
    """What a data file does not say itself: the options of `shm.read`, which checks them."""

    channels: tuple[str, ...] = ()
    rate: Frequency | None = None
    timezone: str | None = None
    time_column: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: tuple[str | float, ...] = ()
    stationxml: str | None = None


class DataFile(FileOptions):
    file: str


class Run(DataFile):
    """One crossing of a known vehicle."""

    #: For tables and warnings. Default: the part of the file's name that tells it from the others.
    name: str | None = None
    vehicle: str
    lane: str | None = None
    #: Default: its lane's.
    direction: Literal["forward", "backward"] | None = None
    speed: Speed
    role: Literal["calibration", "validation"] = "calibration"

    _speed_unit: str = PrivateAttr(default="m/s")

    @property
    def is_crawl(self) -> bool:
        return self.speed <= CRAWL_SPEED

    @property
    def speed_unit(self) -> str:
        """The one in which the speed was written, for messages."""
        return self._speed_unit

    @model_validator(mode="wrap")
    @classmethod
    def _keep_unit(cls, table: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        run = handler(table)
        if isinstance(table, Mapping) and (unit := unit_in(table["speed"])):
            run._speed_unit = unit
        return run


def short_names(files: Sequence[str]) -> list[str]:
    """A name for each file: its first words, after those that all share, that no other file has."""
    stems = [PurePosixPath(file.replace("\\", "/")).stem for file in files]
    names = stems
    if len(set(stems)) > 1 and max(map(len, stems)) > _SHORT_NAME:
        words = [re.findall(r"[^\s_-]+[\s_-]*", stem) for stem in stems]
        differs = [len(set(column)) > 1 for column in zip(*words, strict=False)]
        shared = [*differs[:-1], True].index(True)
        for count in range(1, max(map(len, words)) + 1):
            names = ["".join(parts[shared : shared + count]).strip(" _-") for parts in words]
            if len(set(names)) == len(set(stems)):
                break
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
