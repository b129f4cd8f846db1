"""A load test's warnings, with each that repeats said once."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from shm.config import Bridge
from shm.config.measurements import Run
from shm.crossings.results import ImpactResult, RunImpact
from shm.errors import listed
from shm.units import from_si

_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?(?!\w)")
_MOST_NAMED = 8


def _as_logged(speed: float, logged: Run) -> str:
    return f"{from_si(speed, 'm/s', logged.speed_unit):.3g} {logged.speed_unit}"


def speed_warning(logged: Run, speed: float) -> str:
    return (
        f"The logged speed, {_as_logged(logged.speed, logged)}, does not fit the signal, which shows "
        f"{_as_logged(speed, logged)}. The signal's speed is used."
    )


def said_once(bridge: Bridge, impact: ImpactResult) -> tuple[str, ...]:
    """Those about the bridge file, then about the gauges, then about the runs, by their short names."""
    of_runs = {f"{run.file}: {warning}" for run in impact.runs for warning in run.warnings}
    general = [warning for warning in impact.warnings if warning not in of_runs]
    mistimed = {
        run: logged
        for run, logged in zip(impact.runs, bridge.runs, strict=False)
        if speed_warning(logged, run.speed_m_s) in run.warnings
    }
    said = [
        (run, _without_file(run, warning))
        for run in impact.runs
        for warning in run.warnings
        if run not in mistimed or warning != speed_warning(mistimed[run], run.speed_m_s)
    ]
    speeds = [
        f"{run.name} ({_as_logged(run.speed_m_s, logged)}, logged {_as_logged(logged.speed, logged)})"
        for run, logged in mistimed.items()
    ]
    timing = [
        f"The logged speed does not fit the signal, whose speed is used, in {listed(speeds, _MOST_NAMED)}."
    ]
    return (*general, *impact.gauge_warnings, *_grouped(said, list(bridge.sensors)), *timing * bool(speeds))


def _without_file(run: RunImpact, warning: str) -> str:
    """A reader's warning starts with the file's name or path."""
    return re.sub(
        rf"^(?:.*[/\\])?{re.escape(PurePath(run.file).name)}: (.)", lambda found: found[1].upper(), warning
    )


def _grouped(said: Sequence[tuple[RunImpact, str]], sensors: Sequence[str]) -> Iterator[str]:
    """Warnings that differ only in their sensors and numbers are one. Each flagged run keeps its own."""
    spelt = "|".join(map(re.escape, sorted(sensors, key=len, reverse=True))) or "(?!)"
    sensor = re.compile(rf"(?<!\w)(?:{spelt})(?!\w)")
    groups: dict[str, list[tuple[RunImpact, str]]] = {}
    for run, text in said:
        form = re.sub(r"@(, @)+", "@", _NUMBER.sub("#", sensor.sub("@", text)))
        groups.setdefault(text if run.flagged and text == run.warnings[0] else form, []).append((run, text))
    for group in groups.values():
        first = group[0][1]
        alike = list(dict.fromkeys(run.name for run, text in group if text == first))
        runs = list(dict.fromkeys(run.name for run, _ in group if run.name not in alike))
        named = dict.fromkeys(name for _, text in group for name in sensor.findall(text))
        others = [name for name in named if name not in sensor.findall(first)]
        more = [
            f"{word} {listed(names, _MOST_NAMED)}" for word, names in (("for", others), ("in", runs)) if names
        ]
        yield f"{listed(alike, _MOST_NAMED)}: {first}" + f" Likewise {', and '.join(more)}." * bool(more)
