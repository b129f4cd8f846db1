"""A truck that drove elsewhere, told from one that amplified.

Vibration comes and goes along the deck, and leaves the size of a gauge's slow response as it was. A truck
nearer to a girder than in the crawls raises that size for the whole crossing, and lowers its neighbours'. So

    1 + impact factor = (1 + path effect) (1 + amplification)

where a gauge's path effect is its size against the crawls', over that of all the gauges together, less one.

The size is the area under the gauge's curve along the deck. "All the gauges" are a row, or else at least four
of one quantity. If they lie on one girder, they cannot show the truck's line. On a curve, the outward shift
of load with speed counts as a path effect too.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shm.config import Bridge
from shm.crossings import settings
from shm.crossings.gauges.crawls import usable
from shm.crossings.results import RunImpact
from shm.crossings.signals import static_channels
from shm.records import Floats
from shm.signals.filters import smooth


def with_paths(bridge: Bridge, runs: Sequence[RunImpact]) -> tuple[RunImpact, ...]:
    shapes = {run: _slow_response(run) for run in usable(runs)}

    def effects(run: RunImpact) -> dict[str, float]:
        crawls = [
            crawl
            for crawl in shapes
            if crawl.crawl and (crawl.vehicle, crawl.lane) == (run.vehicle, run.lane)
        ]
        crawls = [crawl for crawl in crawls if crawl.role == "calibration"] or crawls  # as for static peaks
        references = {
            name: np.mean(seen, axis=0)
            for name in shapes[run]
            if (seen := [shapes[crawl][name] for crawl in crawls if name in shapes[crawl]])
        }
        return _path_effects(bridge, shapes[run], references)

    return tuple(
        replace(run, path_effects=effects(run)) if run in shapes and not run.crawl else run for run in runs
    )


def _slow_response(run: RunImpact) -> dict[str, Floats]:
    if not (names := list(static_channels(run.passage.record).names)):
        return {}
    along = smooth(run.passage.along_deck(names, settings.SHAPE_BLOCKS), settings.SHAPE_SMOOTHING)
    return dict(zip(names, along.T, strict=True))


def _path_effects(bridge: Bridge, shapes: dict[str, Floats], crawled: dict[str, Floats]) -> dict[str, float]:
    # Areas under the curves, since a crawl's wavering speed bends its shape and hardly changes their ratios.
    areas = {name: float(shapes[name] @ np.sign(shape)) for name, shape in crawled.items()}
    static = {name: float(np.abs(shape).sum()) for name, shape in crawled.items()}
    effects: dict[str, float] = {}
    for quantity in dict.fromkeys(bridge.sensors[name].quantity for name in crawled):
        names = [name for name in crawled if bridge.sensors[name].quantity == quantity and static[name] > 0]
        if not (across := _across_the_deck(bridge, names)):
            continue
        together = sum(weight * areas[name] for name, weight in across.items()) / sum(
            weight * static[name] for name, weight in across.items()
        )
        effects |= {
            name: areas[name] / static[name] / together - 1 for name in names if areas[name] * together > 0
        }
    return effects


def _across_the_deck(bridge: Bridge, names: Sequence[str]) -> dict[str, float]:
    """The gauges, with their weights, whose sum stays the same wherever the truck drives."""
    for row in bridge.gauge_rows.values():
        if set(row.sensors) <= set(names):
            return dict(zip(row.sensors, row.weights or [1.0] * len(row.sensors), strict=True))
    single = [name for name in names if not bridge.sensors[name].is_mean]
    return dict.fromkeys(single, 1.0) if len(single) >= settings.LEAST_GAUGES_FOR_PATH else {}
