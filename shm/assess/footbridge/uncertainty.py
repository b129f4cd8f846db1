"""The walkway's modes at their best estimate, and at draws of a posterior or of the priors."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.special import ndtri

from shm.assess.draws import models_at, prior_bridges
from shm.assess.footbridge.survey import Survey, survey
from shm.assess.footbridge.walkway import Walkway
from shm.bridges.interface import MOST_MODES
from shm.config import Bridge
from shm.records import Floats

if TYPE_CHECKING:
    from shm.updating.likelihood.scalars import StoredObservation
    from shm.updating.results.netcdf import Posterior

#: A mode's own measurement; one ratio for all modes, which an update fitted; or the bridge file's.
DampingSource = Literal["measured", "fitted", "stated"]
#: In the logarithm. Damping changes with amplitude, and a test's is not a crowd's.
_AMPLITUDE_SCATTER = 0.1
#: A damping ratio that is known no better than this, in the logarithm, was not measured.
_UNKNOWN = 0.5
#: In another draw, so many more modes may lie below the last that is checked.
_SPARE_MODES = 3


@dataclass(frozen=True, eq=False)
class Models:
    """Every draw has the modes of `best`, in its order."""

    best: Walkway
    draws: tuple[Walkway, ...]
    damping_sources: tuple[DampingSource, ...]
    survey: Survey


def models_of(bridge: Bridge, width: float, posterior: "Posterior | None") -> Models:
    centre = posterior.likeliest_bridge(bridge) if posterior else bridge
    found = survey(centre, width)
    best, count = found.walkway, len(found.walkway.frequencies_hz)
    bridges = posterior.bridges(bridge) if posterior else prior_bridges(bridge)
    stated_source: DampingSource = "stated"
    sources = (stated_source,) * count
    if not bridges:
        return Models(best, (), sources, found)
    solved = min(count + _SPARE_MODES, MOST_MODES)
    *drawn, stated = (
        Walkway.of(model, width, sways=bool(found.probes))
        for model in models_at(centre, [*bridges, bridge], found.probes, best.y.tolist(), solved)
    )
    models = Models(best, tuple(each.with_modes(each.places_of(best)) for each in drawn), sources, found)
    if posterior is None:
        return models
    return _as_measured(models, posterior, stated.places_of(best).tolist(), _still_true(bridge, posterior))


def _still_true(bridge: Bridge, posterior: "Posterior") -> "list[StoredObservation]":
    """What was measured, less what the user has since changed in the structure to see its effect."""
    changed = {key.split(".")[1] for key in posterior.changes_in(bridge) if key.startswith("structure.")}
    is_stale = {"frequency": bool(changed - {"damping", "dampers"}), "damping": "damping" in changed}
    return [
        each for each in posterior.metadata.observed if each.sd < _UNKNOWN and not is_stale.get(each.quantity)
    ]


def _as_measured(
    models: Models, posterior: "Posterior", numbers: list[int], measured: "list[StoredObservation]"
) -> Models:
    """A measured mode takes its own frequency and damping. The others take the model's, with its error.

    `numbers` are the modes' in the stated bridge, by which the posterior knows them.
    """
    from shm.updating.likelihood.scalars import TYPICAL_ERROR, frequency_error_scale

    best, count, rng = models.best, len(models.draws), np.random.default_rng(0)
    strata = ndtri((np.arange(count) + 0.5) / count)
    observed = {(each.quantity, each.mode): each for each in measured}

    def values(quantity: str, modelled: Floats, error_scales: Floats, scatter: float) -> Floats:
        """(1 + draws, modes), with the best estimate first."""
        errors = np.resize(posterior.errors.get(quantity, TYPICAL_ERROR[quantity]), count)
        centres, spreads = modelled.copy(), np.outer(errors, error_scales)
        for index, number in enumerate(numbers):
            if (own := observed.get((quantity, number))) is not None:
                centres[:, index], spreads[:, index] = own.measured, np.hypot(own.sd, scatter)
        centres[1:] *= np.exp(spreads * np.array([rng.permutation(strata) for _ in numbers]).T)
        return centres

    walkways = best, *models.draws
    scales = frequency_error_scale(best.frequencies_hz, best.frequencies_hz[0])
    frequencies = values("frequency", np.array([each.frequencies_hz for each in walkways]), scales, 0.0)
    modelled = np.array([each.damping_ratios for each in walkways])
    ratios = values("damping", modelled, np.ones(len(numbers)), _AMPLITUDE_SCATTER)
    best, *draws = (
        replace(walkway.with_mass_changed_to(hz), damping_ratios=ratio)
        for walkway, hz, ratio in zip(walkways, frequencies, ratios, strict=True)
    )
    # A prior on damping that no measurement informed is still only the bridge file's word.
    has_accelerations = "peak_acceleration" in posterior.metadata.checked
    is_informed = has_accelerations or any(quantity == "damping" for quantity, _ in observed)
    is_fitted = (np.ptp(modelled, axis=0) > 0) & is_informed
    sources: list[DampingSource] = [
        "measured" if ("damping", number) in observed else "fitted" if fitted else "stated"
        for number, fitted in zip(numbers, is_fitted, strict=True)
    ]
    return replace(models, best=best, draws=tuple(draws), damping_sources=tuple(sources))
