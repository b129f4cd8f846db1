"""A draft's runs and sensors, from the data files and the tables that describe them.

Without a log, a file of up to 10 minutes in which a gauge shows a load becomes a run, commented out until it
has a speed. Any other becomes an ambient record.
"""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from shm.config.measurements import short_names
from shm.errors import InputError, listed
from shm.readers.headings import quantity_in
from shm.readers.options import ReadOptions
from shm.readers.reading import read_all
from shm.readers.starter import sensor_list
from shm.readers.starter.lanes import place_lanes
from shm.readers.starter.run_log import RunLog, read_run_log
from shm.readers.starter.sensor_list import Gauge
from shm.readers.starter.sheets import read_grids
from shm.readers.starter.sources import Sources
from shm.readers.starter.template import Draft
from shm.records import Record
from shm.units import conversion

_LONGEST_RUN_S = 600.0


def fill(
    draft: Draft,
    sources: Sources,
    lanes: Mapping[str, str],
    heading: str | None,
    folder: Path,
    options: ReadOptions,
) -> list[str]:
    """Put the runs and the sensors in the draft, and give warnings."""
    keys = {key: value for key, value in options.items() if key not in ("unit", "channels") and value}
    if draft.timezone:
        del keys["timezone"]
    if "stationxml" in keys:
        keys["stationxml"] = _relative(Path(str(keys["stationxml"])), folder)

    def entry(file: Path) -> dict[str, Any]:
        return {"file": _relative(file, folder), **keys}

    log = sources.log and read_run_log(sources.log, [*sources.named, *sources.beside], sources.folders)
    if log is None and lanes:
        raise InputError("lanes are given, and no run log", "Name one with --runs.", place="--lane")
    logged = {run.file: run.row for run in log.runs} if log else {}
    known = {file.resolve() for file in (*logged, *(log.ambient if log else ()))}
    others = [file for file in sources.named + ([] if log else sources.beside) if file.resolve() not in known]
    if sources.folders and not (log or others):
        raise InputError("the folder holds no data file", "Check the path.", file=sources.folders[0])
    warnings: list[str] = []
    crossings: list[Path] = []
    ambient = list(log.ambient if log else ())
    for file in (*logged, *ambient, *others):
        try:
            records = read_all(file, **options)
        except InputError as error:
            if file in logged:
                raise logged[file].error(f"{file.name}: {error.cause}", error.remedy) from None
            if file not in sources.beside or file in ambient:
                raise
            warnings.append(f"{file.name} is left out: {error.cause}.")
            continue
        warnings += records[-1].warnings
        for channel in (channel for record in records for channel in record.channels):
            if draft.gauges.get(channel.name, Gauge()).quantity is None:
                draft.gauges[channel.name] = Gauge(
                    channel.quantity, channel.unit if channel.quantity else None
                )
        if file in others:
            (crossings if any(map(_shows_a_crossing, records)) else ambient).append(file)
    warnings = _said_once(warnings)
    draft.records = [entry(file) for file in ambient]
    draft.unlogged = [{**entry(file), "speed": ""} for file in crossings]
    if crossings:
        warnings.append(
            "Files that show a vehicle crossing are listed as runs, commented out until you give each its "
            'speed, such as "45 mph". With --runs, a run log gives them all.'
        )
    if log:
        warnings += [
            *log.warnings,
            *_add_runs(draft, log, lanes, heading, [entry(run.file) for run in log.runs]),
        ]
        if spare := [file.name for file in sources.beside if file.resolve() not in known]:
            warnings.append(
                f"The log does not name {listed(spare, 3)}, so {'they are' if spare[1:] else 'it is'} "
                "not used."
            )
    return [*warnings, *_add_sensors(draft, sources, next(iter((*logged, *others)), None))]


def _said_once(warnings: Sequence[str]) -> list[str]:
    """The same fault in many files, each named before it."""
    files: dict[str, list[str]] = {}
    for warning in warnings:
        file, _, text = warning.partition(": ")
        files.setdefault(text, []).append(file)
    return [f"{listed(names, 2)}: {text}" if text else names[0] for text, names in files.items()]


def _add_runs(
    draft: Draft,
    log: RunLog,
    given: Mapping[str, str],
    heading: str | None,
    entries: Sequence[dict[str, Any]],
) -> Iterator[str]:
    placed = place_lanes([run.row for run in log.runs], given, heading)
    names = short_names([entry["file"] for entry in entries])
    if all(run.name for run in log.runs):
        names = [str(run.name) for run in log.runs]
    draft.lanes, draft.vehicles = placed.lanes, list(dict.fromkeys(run.vehicle for run in log.runs))
    runs = []
    for run, name, entry, (lane, way) in zip(log.runs, names, entries, placed.driven, strict=True):
        usual = {"direction": placed.lanes[lane].direction if lane else "forward", "role": "calibration"}
        usual |= {"vehicle": run.vehicle} if len(draft.vehicles) == 1 else {}
        keys = {
            "name": name,
            "lane": lane,
            "direction": way,
            "speed": run.speed,
            "vehicle": run.vehicle,
            "role": run.role,
        }
        runs.append(
            {key: value for key, value in keys.items() if value not in (None, usual.get(key))} | entry
        )
    draft.runs = runs
    written = " ".join([*draft.spans, *draft.axle_loads]) or " ".join(run.speed for run in log.runs)
    is_us = any(unit in written for unit in ("ft", "mph", "kip", "lb"))
    draft.report = {"units": "us" if is_us else "si", "heading": placed.heading, "test_date": log.date}
    if guessed := [name for name, lane in placed.lanes.items() if lane.y is None and lane.side]:
        yield (
            f"The log does not say how far from the centreline the truck drove in lane {listed(guessed)}. "
            "Check the guess under [lanes]: it decides which lanes can hold trucks side by side."
        )


def _add_sensors(draft: Draft, sources: Sources, first_file: Path | None) -> Iterator[str]:
    channels, descriptions = list(draft.gauges), list(sources.descriptions)
    if first_file and first_file.suffix.lower() == ".xlsx" and not all(g.unit for g in draft.gauges.values()):
        with suppress(InputError):  # a logger's workbook describes its data on another sheet
            own = sensor_list.find_sensor_list(first_file, read_grids(first_file))
            descriptions += [own] if own else []
    for sheet in descriptions:
        for name, unit in sensor_list.described_units(sheet, channels).items():
            if draft.gauges[name].quantity is None and (quantity := quantity_in(unit)):
                draft.gauges[name] = Gauge(quantity, unit)
        draft.report["test_date"] = draft.report.get("test_date") or sensor_list.described_date(sheet)
    for sheet in sources.sensors:
        span = draft.spans[0] if len(draft.spans) == 1 else None
        for name, gauge in sensor_list.read_sensor_list(sheet, channels, span).items():
            logged = draft.gauges.get(name, Gauge())
            if logged.unit and gauge.unit and not _is_same_unit(logged.unit, gauge.unit):
                cause = f"the logger gives '{name}' in {logged.unit}, and the list in {gauge.unit}"
                raise InputError(cause, "Correct the list.", file=sheet.file, place=f"row {gauge.order}")
            draft.gauges[name] = gauge.over(logged)
    draft.gauges = dict(sorted(draft.gauges.items(), key=lambda item: item[1].order or math.inf))
    if unknown := [name for name, gauge in draft.gauges.items() if not (gauge.quantity and gauge.unit)]:
        yield (
            f"Nothing says what these channels measure: {listed(unknown, 5)}. Their sensors are commented "
            "out. If they are needed, fill them in, or give --sensors a list with their units."
        )
    if draft.runs and not any(gauge.x for gauge in draft.gauges.values()):
        yield (
            "No sensor has a place along the deck, which `shm update` needs. Give one its x, here or with "
            "--sensors."
        )


def _is_same_unit(first: str, second: str) -> bool:
    with suppress(InputError):
        return bool(np.isclose(conversion(first, second)[0], 1))
    return False


def _shows_a_crossing(record: Record) -> bool:
    """Whether, in a short record, a gauge's level leaves its zero by far more than it vibrates at rest."""
    size = max(4, round(0.25 * record.sample_rate_hz))
    if record.duration_s > _LONGEST_RUN_S or record.samples < 4 * size:
        return False
    for channel in record.channels:
        values = channel.values[np.isfinite(channel.values)]
        if channel.quantity in ("acceleration", "velocity", "temperature") or len(values) < 4 * size:
            continue
        blocks = values[: len(values) // size * size].reshape(-1, size)
        levels = blocks.mean(axis=1)
        excursion = np.abs(levels - np.linspace(levels[0], levels[-1], len(levels))).max()
        at_rest = np.quantile(blocks.std(axis=1), 0.1)
        # An unknown channel with no noise at all is a counter, a flag or a thermometer.
        if excursion > 10 * at_rest and np.ptp(levels) > 0 and (at_rest > 0 or channel.quantity):
            return True
    return False


def _relative(path: Path, folder: Path) -> str:
    """Relative, so that the two can move together; but not by way of the root, or from another drive."""
    path, folder = path.resolve(), folder.resolve()
    is_near = set(path.parents[:-1]) & {folder, *folder.parents}
    return (Path(os.path.relpath(path, folder)) if is_near else path).as_posix()
