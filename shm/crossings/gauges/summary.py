"""One line of results for each gauge."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from shm.config import Bridge
from shm.crossings import settings
from shm.crossings.gauges.crawls import crawls_with
from shm.crossings.governing import governing
from shm.crossings.results import GaugeResult, RunImpact
from shm.errors import listed


def well_loaded(bridge: Bridge, runs: Sequence[RunImpact]) -> list[tuple[RunImpact, str]]:
    """Each run at speed with each gauge that it loads at least half as much as its vehicle loads any."""
    peaks = {
        (run, name): sensor.static_peak
        for run in runs
        for name, sensor in run.sensors.items()
        if not run.flagged and np.isfinite(sensor.impact_factor)
    }
    # A mean across the deck is far below its greatest gauge, and still speaks for the whole section.
    kinds = {
        (run, name): (run.vehicle, bridge.sensors[name].quantity, bridge.sensors[name].is_mean)
        for run, name in peaks
    }
    at_speed = _surest(runs)
    return [(run, name) for run, name in governing(peaks, kinds) if run in at_speed]


def _surest(runs: Sequence[RunImpact]) -> list[RunImpact]:
    """The runs at speed that have a crawl to go by, if any has. A filter is a poor guide."""
    at_speed = [run for run in runs if not run.flagged and not run.crawl]
    return [run for run in at_speed if run.method == "crawl"] or at_speed


def summarise_gauges(
    bridge: Bridge, runs: Sequence[RunImpact], modulus: float | None
) -> dict[str, GaugeResult]:
    loaded, results = well_loaded(bridge, runs), {}
    for name, sensor in bridge.sensors.items():
        if seen := [run for run in runs if name in run.sensors]:
            to_stress = {"strain": modulus or np.nan, "stress": 1.0}.get(sensor.quantity, np.nan)
            governed = [run for run, gauge in loaded if gauge == name]
            results[name] = _summary(name, sensor.quantity, seen, governed, to_stress)
    return results


def _summary(
    name: str, quantity: str, runs: Sequence[RunImpact], governed: Sequence[RunImpact], to_stress: float
) -> GaugeResult:
    read = [run for run in runs if not run.flagged and np.isfinite(run.sensors[name].peak)]
    if not read:
        return GaugeResult(quantity)
    highest = max(read, key=lambda run: run.sensors[name].peak)
    peak = highest.sensors[name].peak
    if not (static := [run for run in read if np.isfinite(run.sensors[name].static_peak)]):
        return GaugeResult(quantity, peak=peak, peak_run=highest.name)
    nearest = max(crawls_with(static, [name]) or static, key=lambda run: run.sensors[name].static_peak)
    static_peak = nearest.sensors[name].static_peak
    crawls = [
        run
        for run in crawls_with(static, [name])
        if (run.vehicle, run.lane) == (nearest.vehicle, nearest.lane)
    ]
    repeats = np.array([run.sensors[name].peak for run in crawls])
    residuals = [run.passage.residuals.get(name, np.nan) / static_peak for run in crawls or [nearest]]
    factored = list(governed) or [
        run
        for run in _surest(static)
        if np.isfinite(run.sensors[name].impact_factor)
        and run.sensors[name].static_peak >= settings.GOVERNING_SHARE * static_peak
    ]
    worst = max(factored, key=lambda run: run.sensors[name].impact_factor, default=None)
    values = highest.passage.record[name].values[highest.passage.window]
    return GaugeResult(
        quantity,
        peak=peak,
        peak_run=highest.name,
        sign=int(np.sign(values[np.abs(values).argmax()])),
        stress=peak * to_stress,
        static_peak=static_peak,
        lane=nearest.lane,
        is_clear=bool(np.isfinite(nearest.sensors[name].impact_factor)),
        crawls=len(crawls),
        repeatability=float(np.ptp(repeats) / repeats.mean()) if len(repeats) > 1 else np.nan,
        residual=max(filter(np.isfinite, residuals), key=abs, default=np.nan),
        governs=bool(governed),
        impact_factor=worst.sensors[name].impact_factor if worst else np.nan,
        impact_run=worst.name if worst else None,
        path_effect=worst.path_effects.get(name, np.nan) if worst else np.nan,
        amplification=max(filter(np.isfinite, (run.amplification(name) for run in factored)), default=np.nan),
    )


def gauge_warnings(gauges: Mapping[str, GaugeResult]) -> Iterator[str]:
    """Of the gauges that carry much of the load. On the others a small error is a large share."""
    peaks = {name: gauge.static_peak for name, gauge in gauges.items() if gauge.is_clear}
    main = governing(peaks, {name: gauges[name].quantity for name in peaks})
    if names := [name for name in main if abs(gauges[name].residual) > settings.MOST_RESIDUAL]:
        yield (
            f"After a crawl, over {settings.MOST_RESIDUAL:.0%} of the peak remains on {listed(names)}. That "
            "is drift, a slipping gauge, or a response that is not elastic. Find out which before relying "
            "on it."
        )
    if names := [name for name in main if gauges[name].repeatability > settings.MOST_SPREAD]:
        yield (
            f"Crawls in one lane differ by over {settings.MOST_SPREAD:.0%} on {listed(names)}, so static "
            "peaks and impact factors there are uncertain by as much. Mark the truck's line, and repeat "
            "them."
        )
