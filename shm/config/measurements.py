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

    #: The channels to read, in order, in any letter case.
    channels: tuple[str, ...] = ()
    #: The sample rate. It must match any in the file within 0.5 %.
    rate: Frequency | None = None
    #: For times without a zone. Default: the bridge's.
    timezone: str | None = None
    #: The column of times. `none` uses `rate` instead.
    time_column: str | None = None
    #: For ambiguous dates:
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    #: The decimal mark:
    decimal: Literal[".", ","] | None = None
    #: For text that is not Unicode, such as `cp1251`.
    encoding: str | None = None
    #: The worksheet, zip member, TDMS or HDF5 group, or MATLAB variable.
    sheet: str | None = None
    #: Further numbers or words that mark missing samples.
    missing: tuple[str | float, ...] = ()
    #: The file of seismic channels' sensitivities.
    stationxml: str | None = None


#: Ambient vibration.
class DataFile(FileOptions):
    #: The data file.
    file: str


class Run(DataFile):
    """One crossing of a known vehicle."""

    #: Default: the distinctive part of the file's name.
    name: str | None = None
    #: Their names. Either may be omitted if the file has only one.
    vehicle: str
    lane: str | None = None
    #: `forward` or `backward`. Default: the lane's.
    direction: Literal["forward", "backward"] | None = None
    #: As logged. A run at up to 3 m/s is a crawl.
    speed: Speed
    #: A `calibration` run is fitted. A `validation` run is only predicted.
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
