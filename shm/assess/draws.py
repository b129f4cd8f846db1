"""The bridge at many plausible values, so that what rests on an uncertain one gets an interval."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from shm.bridges import ModalModel, reanalyser
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.errors import listed

if TYPE_CHECKING:
    from shm.updating.results.netcdf import Posterior
    from shm.updating.results.result import UpdateResult

PosteriorSource: TypeAlias = "str | PathLike[str] | UpdateResult | Posterior"
_PRIOR_DRAWS = 64
#: So many draws show a reduced model how far the others go.
_SPANNING = 6
#: In deviations. The priors are checked to give a possible bridge only this far.
_PRIOR_REACH = 2.5


def trusted_posterior(
    bridge: Bridge, source: "PosteriorSource | None"
) -> tuple["Posterior | None", list[str]]:
    """The posterior, unless its update failed; and warnings."""
    if source is None:
        return None, []
    from shm.updating.results.netcdf import as_posterior

    learned = as_posterior(source)
    learned.likeliest_bridge(bridge)  # refuses that of another model
    if not (learned.metadata.converged and learned.metadata.explains_data):
        cause = "did not converge" if not learned.metadata.converged else "does not explain the measurements"
        return None, [
            f"The updated model is not used, since the update {cause}. The results are for the stated model."
        ]
    warnings = []
    if learned.metadata.bridge != bridge.name:
        warnings.append(f"The update is that of '{learned.metadata.bridge}', and this is '{bridge.name}'.")
    if changed := learned.changes_in(bridge):
        warnings.append(f"The bridge file has changed since the update, in {listed(changed)}. Update again.")
    return learned, warnings


def prior_bridges(bridge: Bridge) -> list[Bridge]:
    """Draws of the structure's priors, spread evenly over each. There are none if it is stated as exact."""
    priors = {path: prior for path, prior in bridge.priors.items() if path.startswith("structure.")}
    if not priors or bridge.structure is None:
        return []
    from scipy.special import ndtri

    from shm.updating.parameters import ParameterSpace

    space, rng = (
        ParameterSpace(bridge.model_copy(update={"priors": priors, "runs": ()})),
        np.random.default_rng(0),
    )
    strata = ndtri((np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS).clip(-_PRIOR_REACH, _PRIOR_REACH)
    return [space.bridge_at(point) for point in np.array([rng.permutation(strata) for _ in space.unknowns]).T]


def with_sensors(bridge: Bridge, sensors: Mapping[str, Sensor]) -> Bridge:
    return bridge.model_copy(update={"sensors": dict(sensors)})


def models_at(
    centre: Bridge,
    draws: Sequence[Bridge],
    sensors: Mapping[str, Sensor],
    tracks: Sequence[float],
    modes: int,
) -> list[ModalModel]:
    """Each draw's model, with these sensors alone."""
    probed = [with_sensors(draw, sensors) for draw in draws]
    spanning = probed[:: max(len(probed) // _SPANNING, 1)]
    return list(map(reanalyser(with_sensors(centre, sensors), spanning, tracks, modes), probed))
