"""How the girders share a truck, from a row of gauges across the deck.

    share of girder i = w_i e_i / sum of w_j e_j

e are the readings at the instant of a crawl when that sum is greatest, and w the row's weights.

A lane's shares are the mean of its crawls'. `_unequal_totals`, `_odd_gauges` and `_too_few` say when shares
of strain cannot be shares of load.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from shm.config import Bridge
from shm.config.traffic.design_lanes import multiple_presence, side_by_side
from shm.crossings import settings
from shm.crossings.gauges.crawls import at_peak, crawls_with, usable
from shm.crossings.results import RowResult, RunImpact, Superposition
from shm.errors import listed
from shm.records import Floats

#: The key of the one lane of a bridge file that names none, as in `shm model`.
CENTRELINE = "centreline"


def measure_row(bridge: Bridge, name: str, runs: Sequence[RunImpact]) -> RowResult:
    row = bridge.gauge_rows[name]
    weights = np.array(row.weights or [1.0] * len(row.sensors))
    weights /= weights.mean()
    readings = {run: weights * at_peak(run, row.sensors, weights) for run in crawls_with(runs, row.sensors)}
    by_lane: dict[str, list[RunImpact]] = {}
    for lane in bridge.lanes or [None]:
        if crawls := [run for run in readings if run.lane == lane]:
            by_lane[lane or CENTRELINE] = crawls
    shares = {
        lane: np.mean([readings[run] / readings[run].sum() for run in crawls], axis=0)
        for lane, crawls in by_lane.items()
    }
    totals = {
        lane: float(np.mean([readings[run].sum() for run in crawls if run.vehicle == crawls[0].vehicle]))
        for lane, crawls in by_lane.items()
    }
    vehicles = {lane: crawls[0].vehicle for lane, crawls in by_lane.items()}
    doubts = [*_unequal_totals(totals, vehicles), *_odd_gauges(row.sensors, shares), *_too_few(bridge, name)]
    notes = [
        f"In row {name}, the gauges' shares cannot be taken as the girders' shares of the load: "
        f"{'; '.join(doubts)}."
    ]
    driven = dict.fromkeys(run.lane or CENTRELINE for run in usable(runs))
    missed = [lane for lane in driven if lane not in shares]
    gaps = [
        f"Row {name} has no shares in lane {listed(missed)}: they need a crawl in which all its gauges work."
    ]
    return RowResult(
        sensors=row.sensors,
        shares={
            lane: dict(zip(row.sensors, values.tolist(), strict=True)) for lane, values in shares.items()
        },
        totals=totals,
        crawls={lane: tuple(run.name for run in crawls) for lane, crawls in by_lane.items()},
        superposed=tuple(_superposed(bridge, row.sensors, shares)),
        doubts=tuple(doubts),
        warnings=(*notes * bool(doubts), *gaps * bool(missed)),
    )


def _superposed(
    bridge: Bridge, sensors: Sequence[str], shares: Mapping[str, Floats]
) -> Iterator[Superposition]:
    """For one, two and more trucks abreast, each girder's greatest sum over the tested lanes."""
    places = {lane: bridge.lanes[lane].y if bridge.lanes else 0.0 for lane in shares}
    for count in range(1, min(len(shares), bridge.assess.design_lanes or len(shares)) + 1):
        groups = side_by_side(places, count)
        if overlap := not groups and count == 2 and len(set(places.values())) > 1:
            width = np.ptp(list(places.values()))
            groups = [
                pair for pair in combinations(places, 2) if abs(places[pair[0]] - places[pair[1]]) == width
            ]
        if not groups:
            return
        sums = np.array([sum(shares[lane] for lane in group) for group in groups])
        yield Superposition(
            count,
            multiple_presence(count),
            dict(zip(sensors, sums.max(axis=0).tolist(), strict=True)),
            {sensor: groups[best] for sensor, best in zip(sensors, sums.argmax(axis=0), strict=True)},
            overlap,
        )


def _unequal_totals(totals: Mapping[str, float], vehicles: Mapping[str, str]) -> Iterator[str]:
    """One truck puts one moment on the section, whatever its lane."""
    for vehicle in dict.fromkeys(vehicles.values()):
        sizes = {lane: abs(total) for lane, total in totals.items() if vehicles[lane] == vehicle}
        low, high = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
        if (excess := sizes[high] / sizes[low] - 1) > settings.MOST_TOTAL_DIFFERENCE:
            yield f"under one truck their sum is {excess:.0%} greater in lane {high} than in lane {low}"


def _odd_gauges(sensors: Sequence[str], shares: Mapping[str, Floats]) -> Iterator[str]:
    if not shares:
        return
    table = np.array(list(shares.values()))
    for index, name in enumerate(sensors):
        own = table[:, index]
        if own.min() < -settings.MOST_UPLIFT and own.max() <= 0:
            yield f"{name} has the opposite sign to the others"
        elif 0 < index < len(sensors) - 1:
            beside = np.minimum(table[:, index - 1], table[:, index + 1])
            loaded = beside > settings.LOADED_NEIGHBOUR / len(sensors)
            if loaded.any() and (own[loaded] < settings.LEAST_OF_NEIGHBOURS * beside[loaded]).all():
                yield f"{name} reads far less than both of its neighbours"


def _too_few(bridge: Bridge, name: str) -> Iterator[str]:
    girders = bridge.assess.girders or (len(bridge.structure.member_names) if bridge.structure else 0)
    if girders > 1 and (count := len(bridge.gauge_rows[name].sensors)) != girders:
        yield f"there are {count} gauges on {girders} girders"
