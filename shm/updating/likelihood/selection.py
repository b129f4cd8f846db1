"""Which runs and sensors enter the histories' likelihood, and with what weight.

Repeats of a run, and gauges side by side, show the same vibration. They add to the cost of every evaluation
and little to what is known of the unknowns, so the search and the sampler use a few that stand for the rest.
Predictions are then conditioned on all of them.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from shm.crossings import Route
from shm.crossings.governing import governing
from shm.records import Floats
from shm.updating import settings
from shm.updating.forward import ModelState
from shm.updating.likelihood.discrepancy import SensorRun
from shm.updating.likelihood.error_terms import growth
from shm.updating.likelihood.runs import RunGrid

#: Of one sensor on one route. The cost grows as their cube.
_MOST_OBSERVATIONS = 1200
#: Of each quantity on one route. Two tell bending from twist, and a third seldom shows anything new.
_MOST_SENSORS = 2
#: Of the largest static peak of its quantity. Below it, a gauge's error no longer shrinks with its reading.
_LIGHTEST_LOAD = 0.25
#: The runs of each sensor, which is a row of the model, on each route.
Members = Mapping[tuple[Route, int], Sequence[SensorRun]]


def _calibration_runs(grids: Sequence[RunGrid]) -> list[list[int]]:
    """Each route's timed calibration runs, by rising speed."""
    routes: dict[Route, list[int]] = {}
    for index in sorted(range(len(grids)), key=lambda index: grids[index].run.speed_m_s):
        if grids[index].is_timed and grids[index].run.role == "calibration":
            routes.setdefault(grids[index].route, []).append(index)
    return list(routes.values())


def fitted_runs(grids: Sequence[RunGrid]) -> set[int]:
    """The calibration runs. Of too many on one route: a crawl, and others spread over the speeds."""
    fitted = set()
    for indices in _calibration_runs(grids):
        share = _MOST_OBSERVATIONS / sum(grids[index].observations for index in indices)
        count = int(np.clip(share * len(indices), min(len(indices), 3), len(indices)))
        fitted |= {indices[place] for place in np.linspace(0, len(indices) - 1, count).round().astype(int)}
    return fitted


def distinct_runs(grids: Sequence[RunGrid]) -> set[int]:
    """The calibration runs, with the middle one of each set of repeats standing for the rest.

    They go by the speeds as first measured, so that the choice holds while the runs are timed again.
    """
    chosen = {
        index for index, grid in enumerate(grids) if not grid.is_timed and grid.run.role == "calibration"
    }
    for indices in _calibration_runs(grids):
        while indices:
            first = grids[indices[0]].run
            repeats = [
                index
                for index in indices
                if grids[index].run.crawl == first.crawl
                and (
                    first.crawl or np.log(grids[index].run.speed_m_s / first.speed_m_s) < settings.NEAR_SPEEDS
                )
            ]
            middle = repeats[len(repeats) // 2]
            chosen.add(max([middle, *repeats], key=lambda index: len(grids[index].rows)))
            indices = [index for index in indices if index not in repeats]
    return chosen


def distinct_sensors(members: Members, state: ModelState) -> Members:
    """Of each quantity on each route: the strongest sensor, and the strong one that is least like it."""
    sizes, vibration = _sizes(members), _vibration(members)
    kinds = {key: (key[0], state.model.quantities[key[1]]) for key in members}
    strong, chosen = governing(sizes, kinds), []
    for kind in dict.fromkeys(kinds.values()):
        alike = [key for key in members if kinds[key] == kind]
        if len(alike) > _MOST_SENSORS:
            first = max(alike, key=sizes.__getitem__)
            likeness = {key: _squared_correlation(vibration[first], vibration[key]) for key in alike}
            others = sorted(
                (key for key in alike if key in strong and key != first), key=likeness.__getitem__
            )
            alike = [first, *others][:_MOST_SENSORS]
        chosen += alike
    return {key: runs for key, runs in members.items() if key in chosen}


def with_governing_sensors(grid: RunGrid, state: ModelState) -> RunGrid:
    """Without the static sensors that the vehicle hardly loads."""
    peaks = {name: grid.run.sensors[name].static_peak for name in np.array(grid.names)[grid.is_static]}
    strong = governing(peaks, {name: state.bridge.sensors[name].quantity for name in peaks})
    return grid.of_sensors([name in strong or name not in peaks for name in grid.names])


def _sizes(members: Members) -> dict[tuple[Route, int], float]:
    sizes = {}
    for key, runs in members.items():
        if runs[0].grid.is_static[runs[0].sensor]:
            sizes[key] = float(np.abs(runs[0].static).max())
            continue
        seen = [
            run for (_, row), others in members.items() if row == key[1] for run in others if run.is_fitted
        ]
        levels = [
            run.grid.decimated(run.grid.measured[run.sensor]).std() / growth(run.response.speed)
            for run in seen or runs
        ]
        sizes[key] = float(np.mean(levels))
    return sizes


def error_scales(members: Members, state: ModelState) -> dict[tuple[Route, int], float]:
    """A static sensor's peak, and an accelerometer's rms at the reference speed in the fitted runs."""
    sizes, quantities = _sizes(members), state.model.quantities

    def largest(route: Route, row: int) -> float:
        return max(
            size
            for (other, at), size in sizes.items()
            if other == route and quantities[at] == quantities[row]
        )

    return {key: max(size, _LIGHTEST_LOAD * largest(*key)) for key, size in sizes.items()}


def sensor_weights(members: Members) -> dict[tuple[Route, int], float]:
    """1 over the sum of each sensor's squared correlations with all, in their vibration. Alone, that is 1."""
    vibration = _vibration(members)
    return {
        key: 1 / max(sum(_squared_correlation(own, other) for other in vibration.values()), 1.0)
        for key, own in vibration.items()
    }


def _vibration(members: Members) -> dict[tuple[Route, int], dict[int, Floats]]:
    return {
        key: {
            run.index: np.diff(run.grid.decimated(run.grid.measured[run.sensor] - run.static))
            for run in runs
            if run.is_fitted and not run.grid.run.crawl
        }
        for key, runs in members.items()
    }


def _squared_correlation(first: Mapping[int, Floats], second: Mapping[int, Floats]) -> float:
    shared = first.keys() & second.keys()
    one, other = (np.concatenate([np.zeros(1), *(own[index] for index in shared)]) for own in (first, second))
    return float((one @ other) ** 2 / max((one @ one) * (other @ other), 1e-300))
