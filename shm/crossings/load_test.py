"""Impact factors of a load test's runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from shm.config import Bridge
from shm.config.measurements import CRAWL_SPEED, Run
from shm.crossings import settings
from shm.crossings.agreement import odd_ones_out
from shm.crossings.governing import governing
from shm.crossings.passage import Passage, prepare_passage
from shm.crossings.plausibility import common_speed_error, conflicts_with_model
from shm.crossings.repeated import speed_warning
from shm.crossings.results import ImpactResult, Method, RunImpact, SensorImpact
from shm.crossings.settings import SPEED_TOLERANCE, STATIC_CYCLES
from shm.crossings.signals import has_static_part, static_channels
from shm.crossings.static_peak import (
    bounce_share,
    crawl_peak,
    departs_without_ringing,
    filter_cutoff,
    filtered_peak,
    fitted_peak,
    ringing_frequency,
)
from shm.crossings.timing import StaticResponse
from shm.errors import listed
from shm.records import Record
from shm.signals.filters import smooth
from shm.signals.noise import noise_level

#: A vehicle and its lane.
Route = tuple[str, str | None]


@dataclass
class _Run:
    logged: Run
    name: str
    source: Record
    passage: Passage
    flag: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def speed(self) -> float:
        timing = self.passage.timing
        return timing.speed if timing is not None and self.passage.fitted else self.logged.speed

    @property
    def speed_is_wrong(self) -> bool:
        return abs(self.speed / self.logged.speed - 1) > SPEED_TOLERANCE

    @property
    def is_crawl(self) -> bool:
        return self.speed <= (
            settings.FAST_CRAWL * CRAWL_SPEED if self.logged.is_crawl else (1 - SPEED_TOLERANCE) * CRAWL_SPEED
        )


def route_of(bridge: Bridge, run: Run | RunImpact) -> Route:
    return run.vehicle, bridge.lane_name(run.lane)


def measure_runs(
    bridge: Bridge,
    records: Sequence[Record],
    static_responses: Mapping[Route, StaticResponse],
    first_frequency_hz: float | None,
) -> ImpactResult:
    """Measure the bridge's runs from their records. The `static_responses`, if any, give speeds."""
    routes = [route_of(bridge, run) for run in bridge.runs]
    measured: dict[int, RunImpact] = {}
    doubts: list[str] = []
    names = bridge.run_names
    for route in dict.fromkeys(routes):
        numbers = [number for number, other in enumerate(routes) if other == route]
        static_response = static_responses.get(route)
        runs = [
            _Run(
                bridge.runs[n],
                names[n],
                records[n],
                prepare_passage(records[n], bridge.runs[n].speed, static_response),
            )
            for n in numbers
        ]
        if not any(run.passage.fitted for run in runs):
            _time_by_slowest(runs)
        _flag(runs)
        reference = _crawl_peaks(runs)
        for number, run in zip(numbers, runs, strict=True):
            measured[number] = _measure(run, route, reference, static_response, first_frequency_hz)
        if static_response is not None:
            doubts += conflicts_with_model([measured[number] for number in numbers], static_response)
    ordered = tuple(measured[number] for number in range(len(routes)))
    doubts += common_speed_error(ordered)
    if records and not any(has_static_part(channel) for record in records for channel in record.channels):
        doubts.append(
            "An impact factor needs a sensor that a standing vehicle moves, such as a strain gauge or a "
            "deflection sensor. These runs give peaks only, and their speeds are as logged."
        )
    warnings = [f"{run.file}: {warning}" for run in ordered for warning in run.warnings]
    return ImpactResult(ordered, _governing(bridge, ordered), (*dict.fromkeys(doubts), *warnings))


def _time_by_slowest(runs: list[_Run]) -> None:
    """With no model, take the slowest run as the static response, and trust the median logged speed."""
    timed = [run for run in runs if run.passage.timing is not None]
    if len(timed) < 2:
        return
    slowest = min(timed, key=lambda run: run.logged.speed).passage
    assert slowest.timing is not None
    names = list(static_channels(slowest.record).names)
    if not names:
        return
    readings = dict(
        zip(names, smooth(slowest.along_deck(names, settings.REFERENCE_POINTS), 1.0).T, strict=True)
    )
    length = slowest.timing.length
    for _ in range(2):
        static_response = StaticResponse(np.linspace(0, length, settings.REFERENCE_POINTS), readings)
        for run in timed:
            run.passage = prepare_passage(run.source, run.logged.speed, static_response)
        length *= float(np.median([run.logged.speed / run.speed for run in timed]))


def _flag(runs: list[_Run]) -> None:
    for run in runs:
        timing, record = run.passage.timing, run.passage.record
        if timing is None and any(map(has_static_part, run.source.channels)):
            run.flag = "no crossing stands out from the noise"
        elif timing is not None and record.channels:
            recorded = (run.passage.window.stop - run.passage.window.start) / record.sample_rate_hz
            if recorded < settings.LEAST_RECORDED * timing.duration_s:
                run.flag = "the record holds only part of the crossing"
    timed = [run for run in runs if run.passage.timing is not None and not run.flag]
    if not timed:
        return
    reference, odd = odd_ones_out(
        [run.passage for run in timed],
        [run.is_crawl for run in timed],
        [run.logged.role == "calibration" for run in timed],
    )
    for index, difference in odd.items():
        timed[
            index
        ].flag = f"{difference} that of {timed[reference].name}, logged as the same vehicle and lane"
    if len(timed) - len(odd) == 1 and timed[reference].passage.misfit > settings.LONE_MISFIT:
        timed[
            reference
        ].flag = "its shape is unlike the vehicle's static response, and no other run confirms it"


def _crawl_peaks(runs: list[_Run]) -> dict[str, float]:
    """Each sensor's mean crawl peak. Validation crawls count only when there are no others."""
    crawls = [run for run in runs if run.is_crawl and not run.flag and run.passage.timing is not None]
    peaks: dict[str, list[float]] = {}
    for run in [run for run in crawls if run.logged.role == "calibration"] or crawls:
        for channel in static_channels(run.passage.record).channels:
            peaks.setdefault(channel.name, []).append(crawl_peak(channel.values[run.passage.window]))
    return {name: float(np.mean(values)) for name, values in peaks.items()}


def _measure(
    run: _Run,
    route: Route,
    reference: dict[str, float],
    static_response: StaticResponse | None,
    frequency: float | None,
) -> RunImpact:
    passage = run.passage
    sensors = {
        channel.name: SensorImpact(np.nan, np.nan, np.nan)
        for channel in run.source.channels
        if channel.quantity != "temperature"
    }
    methods: dict[str, Method] = {}
    for channel in passage.record.channels:
        name, values = channel.name, channel.values
        if not has_static_part(channel):
            stop = passage.window.stop + round(settings.PEAK_AFTER_EXIT_S * passage.record.sample_rate_hz)
            sensors[name] = replace(
                sensors[name], peak=float(np.abs(values[passage.window.start : stop]).max())
            )
        elif passage.timing is not None:
            loaded = values[passage.window]
            peak = crawl_peak(loaded) if run.is_crawl else float(np.abs(loaded).max())
            if name in reference:
                static, methods[name] = reference[name], "crawl"
            else:
                static, methods[name] = _own_static_peak(run, name, static_response, frequency)
            if static < settings.TEST_SIGNAL_TO_NOISE * noise_level(values):
                run.notes.append(
                    f"Sensor {name} has no impact factor: its static peak is too near its noise."
                )
                sensors[name] = SensorImpact(peak, static, np.nan)
            elif methods[name] == "influence_fit" and _has_another_shape(run, name, static_response):
                run.notes.append(
                    f"Sensor {name} has no impact factor: its reading departs from the model's static shape, "
                    "yet no free vibration follows. The model's influence line is probably wrong. Add a "
                    "crawl."
                )
                sensors[name] = SensorImpact(peak, np.nan, np.nan)
            else:
                sensors[name] = SensorImpact(peak, static, peak / static - 1)
    if run.is_crawl and methods:
        predicted = [name for name in methods if static_response and name in static_response.readings]
        _note_bounce(run, max(predicted or methods, key=lambda name: sensors[name].peak))
    method: Method = next(
        (known for known in ("crawl", "influence_fit", "low_pass") if known in methods.values()), "none"
    )  # type: ignore[assignment]
    return RunImpact(
        file=run.logged.file,
        vehicle=route[0],
        lane=route[1],
        role=run.logged.role,
        crawl=run.is_crawl,
        flagged=run.flag is not None,
        method=method,
        logged_speed_m_s=run.logged.speed,
        speed_m_s=run.speed,
        entry_time_s=np.nan if passage.timing is None else passage.timing.entry_s,
        sensors=sensors,
        warnings=tuple(dict.fromkeys(_warnings(run, methods))),
        passage=passage,
        name=run.name,
    )


def _note_bounce(run: _Run, name: str) -> None:
    """On a very rough deck even a crawl is far from static, and would hide as much of every impact factor."""
    record = run.passage.record
    share = bounce_share(record[name].values[run.passage.window], record.sample_rate_hz)
    if share > settings.NOTABLE_BOUNCE:
        run.notes.append(
            f"The vehicle bounces even in this crawl, by about {share:.0%} of the peak of {name}, so the "
            "lane's impact factors may be too low by as much, or more. Crawl more slowly."
        )


def _has_another_shape(run: _Run, name: str, static_response: StaticResponse | None) -> bool:
    record, timing, window = run.passage.record, run.passage.timing, run.passage.window
    if timing is None or static_response is None or run.is_crawl:
        return False
    values, shape = record[name].values, static_response.at(name, timing.distance(record.time_s[window]))
    after = values[window.stop : window.stop + round(settings.RINGING_S * record.sample_rate_hz)]
    return departs_without_ringing(values[window], shape, after)


def _own_static_peak(
    run: _Run, name: str, static_response: StaticResponse | None, frequency: float | None
) -> tuple[float, Method]:
    record, timing, window = run.passage.record, run.passage.timing, run.passage.window
    assert timing is not None
    values, rate = record[name].values, record.sample_rate_hz
    if static_response is not None and frequency is not None and name in static_response.readings:
        shape = static_response.at(name, timing.distance(record.time_s))
        return fitted_peak(values[window], shape[window], rate, frequency), "influence_fit"
    ringing = ringing_frequency(values[window.stop : window.stop + round(settings.RINGING_S * rate)], rate)
    cutoff = filter_cutoff(timing.duration_s, ringing if np.isfinite(ringing) else frequency or np.inf)
    if cutoff * timing.duration_s < STATIC_CYCLES:
        run.notes.append(
            "The crossing is too quick to filter well, so low_pass overstates its impact factor."
        )
    return filtered_peak(values, window, rate, cutoff), "low_pass"


def _warnings(run: _Run, methods: dict[str, Method]) -> list[str]:
    warnings = []
    if run.flag:
        warnings.append(f"Flagged, and left out of every fit: {run.flag}. Check its vehicle and lane.")
    if run.speed_is_wrong:
        warnings.append(speed_warning(run.logged, run.speed))
    for method in ("influence_fit", "low_pass"):
        if names := [name for name, used in methods.items() if used == method]:
            warnings.append(
                f"No crawl of this vehicle in this lane gives the static peak of {listed(names)}, so it "
                f"comes from the run itself ({method}), which is less certain. Add a crawl."
            )
    return [*warnings, *run.source.warnings, *run.passage.warnings, *run.notes]


def _governing(bridge: Bridge, runs: Sequence[RunImpact]) -> tuple[str, ...]:
    peaks: dict[str, float] = {}
    for run in runs:
        for name, sensor in run.sensors.items():
            if np.isfinite(sensor.impact_factor) and not run.flagged:
                peaks[name] = max(peaks.get(name, 0.0), sensor.static_peak)
    names = [name for name in peaks if bridge.sensors[name].is_predicted] or list(peaks)
    quantities = {name: bridge.sensors[name].quantity for name in names}
    return tuple(governing({name: peaks[name] for name in names}, quantities))
