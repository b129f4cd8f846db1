"""What an update learned, in the form that is stored and that predictions start from.

The netCDF file has ArviZ's `posterior` group, and a `calibration` group with what goes with each kept draw.
Everything in it is physical (elevations, shares, frequencies), so it does not depend on how it was computed.
ArviZ's other groups (`groups.py`) are for the user: nothing here reads them, so they need no new format.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shm.config import Bridge
from shm.config.paths import resolve, with_number
from shm.errors import InputError
from shm.files import replacing
from shm.records import Floats
from shm.updating.likelihood.scalars import StoredObservation
from shm.updating.parameters import with_explicit_numbers
from shm.updating.results.tested import TestedPeaks

#: Format 2 added `tested` and `road_by_speed`. Without them, format 1 is read as it is.
FORMAT = 2
#: Parts of the model that a user may add or remove.
_OPTIONAL = ("structure.zones.", "structure.members.", "railway.")


@dataclass(frozen=True, eq=False)
class LaneDraws:
    """What a lane's runs revealed, for each kept draw. Distances run onward from the deck's entry."""

    distance: Floats
    elevation: Floats  # (draws, distances)
    #: The shortest waves in `elevation`, in cycles/m.
    reach: float
    #: For each static sensor, its influence line's error at even steps along the deck, as a share of the
    #: largest ordinate; how far its corners are rounded; and what the runs add to an impact factor.
    influence: dict[str, Floats]  # (draws, places)
    rounding: dict[str, Floats]
    offsets: dict[str, Floats]
    #: Each static sensor's crawl peak over its static part.
    ripple: dict[str, float]
    #: The speeds of the calibration runs that were no crawls.
    speeds: tuple[float, ...]


@dataclass(frozen=True)
class Metadata:
    bridge: str
    #: Shared by an update and the revisions that start from it.
    lineage: str
    units: dict[str, str]
    likeliest: dict[str, float]
    #: The bridge file's tables that the model is made from, to notice a file that has changed since.
    model_tables: dict[str, Any]
    converged: bool
    explains_data: bool
    cutoff_hz: float
    #: The model's modes, counted from 0 in the stated bridge's order, with their measured frequencies.
    tuning: list[tuple[int, float]]
    #: The road that one run alone meets, relative to its lane's: for waves 3 m long, and its power of the
    #: wavenumber.
    own_road: tuple[float, float]
    #: The kinds of number whose model error was estimated from measurements.
    checked: list[str]
    vehicles: list[str]
    observed: list[StoredObservation]
    log_evidence: float | None = None
    log_evidence_sd: float | None = None
    #: The log predictive density of the runs' peaks, each with its run left out, and how many there are.
    peak_score: tuple[float, int] | None = None
    #: The road that one speed alone meets, relative to its lane's.
    road_by_speed: float = 0.0
    #: Each impact factor that a well-loaded gauge measured, whether the model predicts that gauge or not:
    #: the vehicle, the lane, the speed, the sensor and the factor.
    measured_factors: list[tuple[str, str | None, float, str, float]] = field(default_factory=list)
    #: Whether the accelerometers contradict the strain gauges.
    accelerometers_disagree: bool = False


@dataclass(frozen=True, eq=False)
class Posterior:
    """`parameters` are (chains, draws) by path. `kept` indexes the pooled draws that the rest go with."""

    metadata: Metadata
    parameters: dict[str, Floats]
    kept: np.ndarray
    errors: dict[str, Floats]
    lanes: dict[str | None, LaneDraws] = field(default_factory=dict)
    tested: tuple[TestedPeaks, ...] = ()

    def bridges(self, bridge: Bridge) -> list[Bridge]:
        """The bridge at each kept draw."""
        return self._bridges(
            bridge, {path: values.ravel()[self.kept] for path, values in self.parameters.items()}
        )

    def likeliest_bridge(self, bridge: Bridge) -> Bridge:
        """The bridge at the most probable values. The means, taken one by one, may fit nothing."""
        return self._bridges(
            bridge, {path: np.array([value]) for path, value in self.metadata.likeliest.items()}
        )[0]

    def _bridges(self, bridge: Bridge, values: dict[str, Floats]) -> list[Bridge]:
        bridges = [with_explicit_numbers(bridge)] * len(next(iter(values.values())))
        for path, draws in values.items():
            try:
                keys = resolve(bridges[0], path)
            except InputError as error:
                cause = f"the posterior of '{self.metadata.bridge}' sets {path}, but {error.cause}"
                raise InputError(
                    cause, "Use the bridge file that it was made from.", file=bridge.path
                ) from None
            bridges = [
                with_number(drawn, keys, float(draw)) for drawn, draw in zip(bridges, draws, strict=True)
            ]
        return bridges

    def draws_of(self, path: str) -> Floats | None:
        """A number's pooled draws; its stated value if it was not updated; None if the model lacks it."""
        if path in self.parameters:
            return self.parameters[path].ravel()
        stated = flattened(self.metadata.model_tables).get(path)
        size = next(iter(self.parameters.values())).size
        return np.full(size, stated) if isinstance(stated, float) and np.isfinite(stated) else None

    def changes_in(self, bridge: Bridge) -> list[str]:
        """The model's keys that differ from when this was made, less the updated ones."""
        explicit = with_explicit_numbers(bridge)
        now, then = flattened(model_tables(explicit)), flattened(self.metadata.model_tables)
        updated = tuple(self.parameters)
        changed = [key for key, value in then.items() if now.get(key, value) != value]
        # Other keys that only one side has may have come with a later release.
        parts = [
            {".".join(key.split(".")[:3]) for key in side if key.startswith(_OPTIONAL)}
            for side in (now, then)
        ]
        return [key for key in (*changed, *sorted(parts[0] ^ parts[1])) if not key.startswith(updated)]

    def dataset(self) -> Any:
        return draws_dataset(self.parameters, self.metadata.units)

    def write(self, path: str | PathLike[str], groups: Mapping[str, Any] | None = None) -> None:
        """`groups` are further datasets for ArviZ, by their names."""
        import xarray as xr

        arrays: dict[str, Any] = {"kept": (("kept_draw",), self.kept)}
        arrays |= {f"error_{kind}": (("kept_draw",), values) for kind, values in self.errors.items()}
        lanes = []
        for number, (name, lane) in enumerate(self.lanes.items()):
            lanes.append(
                {
                    "name": name,
                    "reach": lane.reach,
                    "speeds": lane.speeds,
                    "ripple": lane.ripple,
                    "sensors": list(lane.influence),
                }
            )
            along, sensor = f"lane{number}_point", f"lane{number}_sensor"
            arrays[f"lane{number}_distance"] = ((along,), lane.distance)
            arrays[f"lane{number}_elevation"] = (("kept_draw", along), lane.elevation.astype(np.float32))
            for key, axes in (("influence", ("place",)), ("rounding", ()), ("offsets", ())):
                if values := list(getattr(lane, key).values()):
                    arrays[f"lane{number}_{key}"] = (
                        (sensor, "kept_draw", *axes),
                        np.array(values, np.float32),
                    )
        for number, table in enumerate(self.tested):
            arrays[f"tested{number}_speeds"] = ((f"tested{number}_speed",), table.speeds)
            arrays[f"tested{number}_quantiles"] = ((f"tested{number}_speed", "quantile"), table.quantiles)
        attributes = {
            "tested": json.dumps(
                [(table.vehicle, table.lane, table.sensor, table.is_acceleration) for table in self.tested]
            ),
            "format": FORMAT,
            "facts": json.dumps(asdict(self.metadata)),
            "lanes": json.dumps(lanes),
        }
        with replacing(path) as scratch:
            self.dataset().to_netcdf(scratch, mode="w", group="posterior", engine="h5netcdf")
            xr.Dataset(arrays, attrs=attributes).to_netcdf(
                scratch, mode="a", group="calibration", engine="h5netcdf"
            )
            for name, group in (groups or {}).items():
                group.to_netcdf(scratch, mode="a", group=name, engine="h5netcdf")


def draws_dataset(parameters: Mapping[str, Floats], units: Mapping[str, str]) -> Any:
    import xarray as xr

    chains, draws = next(iter(parameters.values())).shape
    variables = {
        # netCDF keeps the slash for its groups.
        path.replace("/", "\u2215"): (
            ("chain", "draw"),
            values,
            {"units": units[path], "path": path},
        )
        for path, values in parameters.items()
    }
    return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws)})


def read_posterior(path: str | PathLike[str]) -> Posterior:
    import xarray as xr

    path = Path(path) / "posterior.nc" if Path(path).is_dir() else path
    try:
        draws, extra = (
            xr.load_dataset(path, group=group, engine="h5netcdf") for group in ("posterior", "calibration")
        )
        version = int(extra.attrs["format"])
    except (OSError, KeyError, ValueError):
        cause = (
            "this is not a posterior from `shm update`" if Path(path).exists() else "there is no such file"
        )
        raise InputError(cause, "Give the posterior.nc in that command's --out folder.", file=path) from None
    if version > FORMAT:
        raise InputError(
            f"its format, {version}, is newer than this release", "Upgrade bridge-shm.", file=path
        )
    metadata = json.loads(extra.attrs["facts"])
    metadata["observed"] = [StoredObservation(**saved) for saved in metadata["observed"]]

    def values(name: str) -> Floats:
        return extra[name].values.astype(float) if name in extra else np.zeros(0)

    lanes = {
        lane["name"]: LaneDraws(
            values(f"lane{number}_distance"),
            values(f"lane{number}_elevation"),
            lane["reach"],
            **{
                key: dict(zip(lane["sensors"], values(f"lane{number}_{key}"), strict=True))
                for key in ("influence", "rounding", "offsets")
            },
            ripple=lane["ripple"],
            speeds=tuple(lane["speeds"]),
        )
        for number, lane in enumerate(json.loads(extra.attrs["lanes"]))
    }
    errors = {
        str(name).removeprefix("error_"): values(str(name))
        for name in extra
        if str(name).startswith("error_")
    }
    parameters = {variable.attrs["path"]: variable.values for variable in draws.values()}
    tested = tuple(
        TestedPeaks(
            vehicle,
            lane,
            sensor,
            is_acceleration,
            values(f"tested{number}_speeds"),
            values(f"tested{number}_quantiles"),
        )
        for number, (vehicle, lane, sensor, is_acceleration) in enumerate(
            json.loads(extra.attrs.get("tested", "[]"))
        )
    )
    return Posterior(Metadata(**metadata), parameters, extra["kept"].values, errors, lanes, tested)


def as_posterior(source: Any) -> Posterior:
    """From a file, or from the result of an update."""
    if isinstance(source, Posterior):
        return source
    if isinstance(source, str | PathLike):
        return read_posterior(source)
    if not isinstance(found := getattr(source, "calibration", None), Posterior):
        remedy = "Give the result of `update` itself, or the path of its posterior.nc."
        raise InputError(f"a {type(source).__name__} is not a posterior from `shm update`", remedy)
    return found


def model_tables(bridge: Bridge) -> dict[str, Any]:
    tables = bridge.model_dump(include={"structure", "vehicles", "lanes"}, warnings=False)
    if bridge.structure is not None:
        tables["structure"] |= bridge.structure.from_files()
    if bridge.railway and bridge.railway.sleeper_spacing:
        tables["railway"] = {"sleeper_spacing": bridge.railway.sleeper_spacing}
    tables["road"] = bridge.road.model_dump(exclude={"profile"}, warnings=False)
    tables["sensors"] = {
        name: sensor.model_dump(include={"x", "y", "depth", "member", "node", "element"})
        for name, sensor in bridge.sensors.items()
    }
    return dict(json.loads(json.dumps(tables)))


def flattened(value: Any, path: str = "") -> dict[str, Any]:
    """Nested tables as values by path. A list also gives its length."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    leaves = {
        key: leaf
        for name, item in items
        for key, leaf in flattened(item, f"{path}.{name}".lstrip(".")).items()
    }
    return leaves | ({path: len(value)} if isinstance(value, list) else {})
