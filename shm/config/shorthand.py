"""Short ways to write a bridge file, spelt out before it is checked, so that no analysis need know of them.

Whatever is malformed is passed on as it is, for the schema to explain.
"""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any

from shm.config.railway import with_rail_traffic
from shm.config.rating import EFFECT_KEYS
from shm.config.traffic.presets import with_ready_vehicles
from shm.errors import InputError
from shm.units import to_si

Tables = dict[str, Any]
#: The lane of a bridge file that names none, once its runs go both ways.
_ONLY_LANE = "centre"


def is_pattern(name: Any) -> bool:
    return isinstance(name, str) and ("*" in name or "?" in name)


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that a wildcard stands for, in any letter case. A name that is spelt just so is the one."""
    names = list(names)
    if pattern in names:
        return [pattern]
    plain = pattern.casefold().replace("[", "[[]")  # brackets belong to names such as A[1]
    return [name for name in names if fnmatchcase(name.casefold(), plain)]


def named_tables(tables: Mapping[str, Any], key: str) -> dict[str, Any] | None:
    """The tables `[key.NAME]`, or None if they are malformed."""
    found = tables.get(key, {})
    if isinstance(found, Mapping) and all(isinstance(table, Mapping) for table in found.values()):
        return dict(found)
    return None


def spelt_out(tables: Mapping[str, Any]) -> Tables:
    for number, run in enumerate(_runs(dict(tables))):
        if "pace" in run:
            remedy = "Write a test with people as [[footfall_runs]]."
            raise InputError("a vehicle's run has no pace", remedy, place=f"runs.{number}")
    tables = with_ready_vehicles(_with_only_vehicle(with_rail_traffic(dict(tables))))
    return _with_forces(_with_rows_matched(_with_two_way_lanes(tables)))


def _runs(tables: Tables) -> list[Any]:
    runs = tables.get("runs")
    is_sound = isinstance(runs, list | tuple) and all(isinstance(run, Mapping) for run in runs)
    return list(tables["runs"]) if is_sound else []


def _with_only_vehicle(tables: Tables) -> Tables:
    vehicles, runs = named_tables(tables, "vehicles"), _runs(tables)
    if not runs or not vehicles or len(vehicles) > 1:
        return tables
    return tables | {"runs": [{"vehicle": next(iter(vehicles)), **run} for run in runs]}


def _with_two_way_lanes(tables: Tables) -> Tables:
    """The other way along a lane is a lane of its own, since the truck meets another road."""
    lanes, runs = named_tables(tables, "lanes"), _runs(tables)
    if lanes is None:
        return tables
    if not lanes and any(run.get("direction") == "backward" for run in runs):
        lanes = {_ONLY_LANE: {}}
    only = next(iter(lanes)) if len(lanes) == 1 else None
    twins = {name: "backward" for name, lane in lanes.items() if lane.get("direction") == "both"}
    lanes |= {name: {**lanes[name], "direction": "forward"} for name in twins}
    for number, run in enumerate(runs):
        name, way = run.get("lane") or only, run.get("direction")
        if isinstance(name, str) and name in lanes:
            if way in ("forward", "backward") and way != lanes[name].get("direction", "forward"):
                twins[name], name = way, f"{name}_{way}"
            runs[number] = {**run, "lane": name}
    if not twins:
        return tables
    tables = tables | {"lanes": lanes} | ({"runs": runs} if runs else {})
    for name, way in twins.items():
        if (twin := f"{name}_{way}") not in lanes:
            lanes[twin] = {**lanes[name], "direction": way}
            tables = _as_for_its_twin(tables, name, twin)
        elif lanes[twin].get("direction", "forward") != way:
            cause = f"this name is kept for lane '{name}' driven {way}"
            raise InputError(cause, f'Rename it, or give it direction = "{way}".', place=f"lanes.{twin}")
    return tables


def _as_for_its_twin(tables: Tables, lane: str, twin: str) -> Tables:
    """The twin starts with the lane's distribution factors and priors, unless it has its own."""
    sensors, priors = named_tables(tables, "sensors") or {}, named_tables(tables, "priors") or {}
    paths = {f"lanes.{lane}.y": f"lanes.{twin}.y"}
    for name, sensor in sensors.items():
        factors = sensor.get("distribution")
        if isinstance(factors, Mapping) and lane in factors:
            sensors[name] = {**sensor, "distribution": {twin: factors[lane], **factors}}
        paths[f"sensors.{name}.distribution.{lane}"] = f"sensors.{name}.distribution.{twin}"
    priors |= {new: priors[old] for old, new in paths.items() if old in priors and new not in priors}
    return tables | {key: value for key, value in (("sensors", sensors), ("priors", priors)) if value}


def _with_rows_matched(tables: Tables) -> Tables:
    rows, sensors = named_tables(tables, "gauge_rows"), named_tables(tables, "sensors")
    if not rows or not sensors:
        return tables
    for name, row in rows.items():
        if isinstance(listed := row.get("sensors"), list | tuple):
            matches = ((is_pattern(item) and matching(item, sensors)) or [item] for item in listed)
            rows[name] = {**row, "sensors": [sensor for match in matches for sensor in match]}
    return tables | {"gauge_rows": rows}


def _with_forces(tables: Tables) -> Tables:
    """A section at a support is rated in shear, so its effects are forces."""
    sections, sensors = named_tables(tables, "rating"), named_tables(tables, "sensors")
    if not sections or not sensors:
        return tables
    for name in [name for name in sections if sensors.get(name, {}).get("quantity") == "reaction"]:
        for key in [key for key in EFFECT_KEYS if key in sections[name]]:
            try:
                sections[name] = {**sections[name], key: to_si(sections[name][key], "N")}
            except InputError as error:
                error.place = f"rating.{name}.{key}"
                raise
    return tables | {"rating": sections}
