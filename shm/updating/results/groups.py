"""An update in ArviZ's standard groups, as far as they are true of it.

There is no `log_likelihood`: errors are correlated between measurements and along histories, so the
likelihood is no sum over observations, and ArviZ's LOO and WAIC would mislead. `skill` leaves runs out.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from shm.config import Bridge
from shm.units import SI_UNITS
from shm.updating.parameters import ParameterSpace
from shm.updating.results.netcdf import Posterior, draws_dataset
from shm.updating.results.predictive import Predictive

_PRIOR_DRAWS = 1000
_SAMPLER_NOTE = "Of NUTS on the surrogate, in coordinates in which every prior is a standard normal."
_PREDICTIVE_NOTE = (
    "From the full model at a few dozen draws, with the model's error and the measurement's. They are not "
    "numbered as the parameters' draws are. The correlation between the peaks of runs is approximate."
)


def standard_groups(
    bridge: Bridge, posterior: Posterior, comparisons: Sequence[Any], stats: dict[str, Any], seed: int
) -> dict[str, xr.Dataset]:
    """All but `posterior`. Without the sampler's `stats` it is a revision, whose prior is no file's."""
    groups = {}
    fitted = _by_variable(bridge, [each for each in comparisons if each.role == "calibration"])
    held_back = _by_variable(bridge, [each for each in comparisons if each.role != "calibration"])
    if stats:
        rng, unknowns = np.random.default_rng([seed, 6]), ParameterSpace(bridge).unknowns
        prior = {
            unknown.path: unknown.value(rng.standard_normal((1, _PRIOR_DRAWS)))
            for unknown in unknowns
            if unknown.path in posterior.parameters
        }
        variables = {name: (("chain", "draw"), values) for name, values in stats.items()}
        groups["sample_stats"] = xr.Dataset(variables, posterior.dataset().coords, {"note": _SAMPLER_NOTE})
        groups["prior"] = draws_dataset(prior, posterior.metadata.units)
        groups["prior_predictive"] = _predicted(fitted, "prior")
    groups |= {
        "observed_data": _measured(fitted),
        "posterior_predictive": _predicted(fitted, "posterior"),
        "predictions": _predicted(held_back, "posterior"),
        "predictions_constant_data": _measured(held_back),
    }
    return {name: group for name, group in groups.items() if group.data_vars}


def _by_variable(bridge: Bridge, comparisons: Sequence[Any]) -> dict[tuple[str, str], list[Any]]:
    """By a variable's name and unit. Static peaks of two kinds, such as strain and deflection, are parted."""
    kinds = {bridge.sensors[each.sensor].quantity for each in comparisons if each.quantity == "static_peak"}
    variables: dict[tuple[str, str], list[Any]] = {}
    for each in comparisons:
        name, unit = each.quantity, {"frequency": "Hz", "peak_acceleration": "m/s^2"}.get(each.quantity, "")
        if name == "static_peak":
            kind = bridge.sensors[each.sensor].quantity
            name, unit = f"{name}_{kind}" if len(kinds) > 1 else name, SI_UNITS[kind]
        variables.setdefault((name, unit), []).append(each)
    return variables


def _labels(comparisons: Sequence[Any]) -> Iterator[str]:
    uses: Counter[str] = Counter()
    for each in comparisons:
        label = ", ".join(filter(None, (each.mode and f"mode {each.mode}", each.file, each.sensor)))
        uses[label] += 1
        yield label if uses[label] == 1 else f"{label} ({uses[label]})"


def _array(name: str, unit: str, comparisons: Sequence[Any], values: Any, *axes: str) -> xr.DataArray:
    cases = {f"{name}_case": list(_labels(comparisons))}
    numbered = {axis: np.arange(size) for axis, size in zip(axes, np.shape(values), strict=False)}
    return xr.DataArray(values, numbered | cases, (*axes, *cases), attrs={"units": unit})


def _measured(variables: dict[tuple[str, str], list[Any]]) -> xr.Dataset:
    return xr.Dataset(
        {
            name: _array(name, unit, listed, [each.measured for each in listed])
            for (name, unit), listed in variables.items()
        }
    )


def _predicted(variables: dict[tuple[str, str], list[Any]], when: str) -> xr.Dataset:
    """A variable is left out if a case has no draws, as an unplaced sensor has none from the prior."""
    arrays = {}
    for (name, unit), listed in variables.items():
        intervals = [getattr(each, when) for each in listed]
        if all(isinstance(interval, Predictive) for interval in intervals):
            draws = np.column_stack([interval.draws for interval in intervals])
            arrays[name] = _array(name, unit, listed, draws[None], "chain", "draw")
    return xr.Dataset(arrays, attrs={"note": _PREDICTIVE_NOTE})
