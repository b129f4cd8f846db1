"""The bridge file as a whole, and the checks between its tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from shm.config.assessment import Assessment
from shm.config.editing import Editable
from shm.config.footfall import FootfallFactors, FootfallRun
from shm.config.gauges import GaugePair, GaugeRow
from shm.config.measurements import DataFile, Run, short_names
from shm.config.modes import GivenMode
from shm.config.monitoring.alerts import AlertRule, Notifier
from shm.config.monitoring.monitor import Monitor
from shm.config.monitoring.sources import Source
from shm.config.railway import Railway
from shm.config.rating import RatedSection
from shm.config.report import ReportDetails
from shm.config.sensors import Sensor
from shm.config.shorthand import spelt_out
from shm.config.structure import Structure
from shm.config.structure.parts import Deck
from shm.config.traffic.roads import Lane, Road
from shm.config.traffic.vehicles import Convoy, Vehicle
from shm.config.updating import Prior, UpdateSettings
from shm.errors import InputError, suggest
from shm.times import find_zone

FORMAT = 1
_ROW_QUANTITIES = ("strain", "stress", "deflection", "moment", "reaction")


def _names(runs: Sequence[Run | FootfallRun]) -> list[str]:
    made = short_names([run.file for run in runs])
    return [run.name or made[number] for number, run in enumerate(runs)]


class Bridge(Editable):
    """A bridge, its sensors, its tests and its monitoring, in SI."""

    #: The file format's version.
    # Later releases keep reading it.
    format: Literal[1] = 1
    #: The bridge's name.
    name: str = Field(min_length=1)
    #: For timestamps without a zone, such as `"America/Chicago"` or `"UTC-06:00"`. Default: UTC.
    timezone: str | None = None

    structure: Structure | None = None
    road: Road = Field(default_factory=lambda: Road())
    lanes: dict[str, Lane] = Field(default_factory=dict)
    vehicles: dict[str, Vehicle] = Field(default_factory=dict)
    convoys: dict[str, Convoy] = Field(default_factory=dict)
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    gauge_rows: dict[str, GaugeRow] = Field(default_factory=dict)
    gauge_pairs: dict[str, GaugePair] = Field(default_factory=dict)
    runs: tuple[Run, ...] = ()
    footfall_runs: tuple[FootfallRun, ...] = ()
    footfall: FootfallFactors = Field(default_factory=lambda: FootfallFactors())
    records: tuple[DataFile, ...] = ()
    modes: tuple[GivenMode, ...] = ()
    priors: dict[str, Prior] = Field(default_factory=dict)
    update: UpdateSettings = Field(default_factory=lambda: UpdateSettings())
    assess: Assessment = Field(default_factory=lambda: Assessment())
    railway: Railway | None = None
    rating: dict[str, RatedSection] = Field(default_factory=dict)
    report: ReportDetails = Field(default_factory=lambda: ReportDetails())
    monitor: Monitor = Field(default_factory=lambda: Monitor())
    sources: tuple[Source, ...] = ()
    alerts: tuple[AlertRule, ...] = ()
    notify: tuple[Notifier, ...] = ()

    _path: Path | None = PrivateAttr(default=None)
    _data: Path | None = PrivateAttr(default=None)

    @property
    def path(self) -> Path | None:
        """The bridge file, if the bridge was loaded from one."""
        return self._path

    @property
    def data_folder(self) -> Path | None:
        """The folder given for the data files, if one was."""
        return self._data

    @property
    def folder(self) -> Path:
        return self._path.parent if self._path else Path()

    @property
    def run_names(self) -> list[str]:
        return _names(self.runs)

    @property
    def footfall_run_names(self) -> list[str]:
        return _names(self.footfall_runs)

    @property
    def deck_width(self) -> float | None:
        """As `[assess]` gives it, or else the structure, if it has one."""
        own = getattr(self.structure, "deck_width", None) or getattr(self.structure, "width", None)
        return self.assess.deck_width or own

    @property
    def has_measurements(self) -> bool:
        return bool(self.data_files or self.modes)

    @property
    def data_files(self) -> tuple[DataFile, ...]:
        return (*self.runs, *self.footfall_runs, *self.records)

    def data_path(self, file: str) -> Path:
        """Where a data file named in the bridge file lies."""
        return (self._data or self.folder) / file.replace("\\", "/")

    def require_structure(self) -> Structure:
        if self.structure is None:
            raise InputError(
                "there is no [structure] table, and this needs a model",
                "Add one with the spans, flexural_rigidity and mass_per_length.",
                file=self.path,
            )
        return self.structure

    def lane_name(self, name: str | None) -> str | None:
        """The lane meant by `name`: itself, or the first lane when it is None. None if there are no lanes."""
        if name is None:
            return next(iter(self.lanes), None)
        if name not in self.lanes:
            raise InputError(f"there is no lane '{name}'", suggest(name, self.lanes), file=self.path)
        return name

    def lane(self, name: str | None) -> Lane:
        known = self.lane_name(name)
        return Lane() if known is None else self.lanes[known]

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, tables: Any) -> Any:
        return spelt_out(tables) if isinstance(tables, Mapping) else tables

    @field_validator("format", mode="before")
    @classmethod
    def _known_format(cls, value: object) -> object:
        if value not in (FORMAT, str(FORMAT)):
            raise InputError(
                f"this release reads format {FORMAT}, not {value!r}",
                f"Write format = {FORMAT}, or upgrade bridge-shm if a newer release wrote the file.",
            )
        return FORMAT

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            find_zone(name)
        return name

    @model_validator(mode="after")
    def _check_runs(self) -> Self:
        for number, run in enumerate(self.runs):
            if run.vehicle not in self.vehicles:
                cause = f"there is no [vehicles.{run.vehicle}]"
                raise InputError(cause, suggest(run.vehicle, self.vehicles), place=f"runs.{number}.vehicle")
            if run.lane is None and len(self.lanes) > 1:
                remedy = f"Add lane = one of {', '.join(self.lanes)}."
                raise InputError("the run names no lane", remedy, place=f"runs.{number}")
            if run.lane is not None and run.lane not in self.lanes:
                cause = f"there is no [lanes.{run.lane}]"
                raise InputError(cause, suggest(run.lane, self.lanes), place=f"runs.{number}.lane")
            if run.name is not None and run.name in (other.name for other in self.runs[:number]):
                cause = f"an earlier run is named '{run.name}' too"
                raise InputError(cause, "Give each its own name.", place=f"runs.{number}.name")
        return self

    @model_validator(mode="after")
    def _check_footfall_runs(self) -> Self:
        for number, run in enumerate(self.footfall_runs if isinstance(self.structure, Deck) else ()):
            if run.x is not None and not 0 < run.x < (length := self.require_structure().length):
                cause = f"x = {run.x:g} m is off the deck, which runs from 0 to {length:g} m"
                remedy = "Measure x from the first support, and check its unit."
                raise InputError(cause, remedy, place=f"footfall_runs.{number}.x")
        return self

    @model_validator(mode="after")
    def _check_sensors(self) -> Self:
        for name, sensor in self.sensors.items():
            for lane in sensor.distribution.keys() - self.lanes.keys():
                cause = f"there is no [lanes.{lane}]"
                raise InputError(cause, suggest(lane, self.lanes), place=f"sensors.{name}.distribution")
            if not isinstance(
                self.structure, Deck
            ):  # any other's places are in files, and its model checks them
                continue
            if sensor.node is not None or sensor.element is not None:
                cause = f"a {self.structure.type} model has no node or element labels"
                raise InputError(cause, "Place the sensor by x and y.", place=f"sensors.{name}")
            if sensor.x is None:
                continue
            length = self.structure.length
            if not -1e-9 * length <= sensor.x <= (1 + 1e-9) * length:
                raise InputError(
                    f"x = {sensor.x:g} m is off the deck, which runs from 0 to {length:g} m",
                    "Measure x from the first support, and check its unit.",
                    place=f"sensors.{name}.x",
                )
        return self

    @model_validator(mode="after")
    def _check_modes(self) -> Self:
        for number, mode in enumerate(self.modes):
            for name in mode.shape:
                if name not in self.sensors:
                    cause = f"there is no sensor '{name}'"
                    raise InputError(cause, suggest(name, self.sensors), place=f"modes.{number}.shape")
            if mode.mode is not None and mode.mode in (other.mode for other in self.modes[:number]):
                cause = f"an earlier one is the model's mode {mode.mode} too"
                raise InputError(cause, "Give each mode once.", place=f"modes.{number}.mode")
        return self

    @model_validator(mode="after")
    def _check_gauges(self) -> Self:
        for name, row in self.gauge_rows.items():
            place = f"gauge_rows.{name}.sensors"
            kinds = {self._sensor(gauge, _ROW_QUANTITIES, place).quantity for gauge in row.sensors}
            if len(kinds) > 1:
                cause = f"the row mixes {' and '.join(sorted(kinds))}"
                raise InputError(cause, "Give each quantity its own row.", place=place)
        for name, pair in self.gauge_pairs.items():
            for key in ("lower", "upper"):
                self._sensor(getattr(pair, key), ("strain",), f"gauge_pairs.{name}.{key}")
        for name, section in self.rating.items():
            if name not in self.sensors:
                remedy = (
                    f'Add [sensors.{name}] with quantity = "moment" and the section\'s x. It needs no data.'
                )
                raise InputError("a section is named after a sensor", remedy, place=f"rating.{name}")
            if not self._sensor(name, ("moment", "reaction"), f"rating.{name}").is_predicted:
                raise InputError("a rated section needs a place", "Add its x.", place=f"sensors.{name}")
            if section.gauge is not None:
                self._sensor(section.gauge, ("strain",), f"rating.{name}.gauge")
        return self

    def _sensor(self, name: str, quantities: tuple[str, ...], place: str) -> Sensor:
        if name not in self.sensors:
            raise InputError(f"there is no sensor '{name}'", suggest(name, self.sensors), place=place)
        if (sensor := self.sensors[name]).quantity not in quantities:
            remedy = f"Name a sensor of {' or '.join(quantities)}."
            raise InputError(f"sensor '{name}' measures {sensor.quantity}", remedy, place=place)
        return sensor
