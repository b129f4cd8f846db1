"""What an update measured of the modes: it counts for more than the model that was fitted to it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import ndtri

from shm.bridges import ModalModel
from shm.config import Bridge
from shm.records import Floats
from shm.updating.parameters import ParameterSpace
from shm.updating.results.convergence import how_informed

if TYPE_CHECKING:
    from shm.updating.results.netcdf import Posterior

_DAMPING_PATHS = ("structure.damping", "structure.damping.ratio")
#: A ratio that is known only to within more than this share of itself is no measurement.
_VAGUEST_DAMPING = 0.5
#: In the prior's deviations. So far below its middle, the prior may be what holds the ratio up.
_PRESSED_DOWN = -2.0
_PLACES = 120


@dataclass(frozen=True)
class Reading:
    value: float
    #: Of its logarithm.
    sd: float

    def at(self, deviations: float, scatter: float = 0.0) -> float:
        """`scatter` adds to its deviation."""
        return self.value * float(np.exp(np.hypot(self.sd, scatter) * deviations))


@dataclass(frozen=True)
class MeasuredModes:
    """By the number of a mode of the stated model, from 0, as a posterior counts them."""

    frequencies: dict[int, Reading] = field(default_factory=dict)
    damping: dict[int, Reading] = field(default_factory=dict)
    #: The structure's one ratio, if there were runs at speed and the data halved its prior's spread.
    fitted_damping: Reading | None = None
    is_pressed_down: bool = False

    @classmethod
    def of(cls, bridge: Bridge, learned: "Posterior") -> "MeasuredModes":
        frequencies, damping = (
            {
                each.mode: Reading(each.measured, each.sd)
                for each in learned.metadata.observed
                if each.quantity == quantity and each.mode is not None and each.sd <= _VAGUEST_DAMPING
            }
            for quantity in ("frequency", "damping")
        )
        path = next(
            (path for path in _DAMPING_PATHS if path in learned.parameters and path in bridge.priors), None
        )
        # An update pairs no mode that a damper changes, but it fits the runs as if there were no damper.
        had_dampers = bool(learned.metadata.model_tables["structure"].get("dampers"))
        if path is None or had_dampers or not any(lane.speeds for lane in learned.lanes.values()):
            return cls(frequencies, damping)
        draws = learned.parameters[path].ravel()
        deviations = _prior_deviations(bridge, path, draws)
        fitted = Reading(float(np.median(draws)), float(draws.std() / draws.mean()))
        if how_informed(float(deviations.std())) != "well" or fitted.sd > _VAGUEST_DAMPING:
            return cls(frequencies, damping)
        return cls(frequencies, damping, fitted, bool(deviations.mean() < _PRESSED_DOWN))

    def renumbered(self, stated: ModalModel, model: ModalModel) -> "MeasuredModes":
        """For another model of the bridge, in which modes may have changed places."""
        products = np.abs(_sketch(stated).T @ _sketch(model))
        order = dict(
            zip(*(part.tolist() for part in linear_sum_assignment(products, maximize=True)), strict=True)
        )
        frequencies, damping = (
            {order[mode]: reading for mode, reading in readings.items() if mode in order}
            for readings in (self.frequencies, self.damping)
        )
        return MeasuredModes(frequencies, damping, self.fitted_damping, self.is_pressed_down)


def _sketch(model: ModalModel) -> Floats:
    """The shapes at fixed shares of the deck, (values, modes)."""
    if model.fingerprints is not None:
        return model.fingerprints
    places = np.searchsorted(model.stations, np.linspace(0, model.length, _PLACES)[1:-1])
    return model.shapes[:, places].reshape(-1, len(model.frequencies_hz))


def _prior_deviations(bridge: Bridge, path: str, values: Floats) -> Floats:
    """The values on the scale on which their prior is a standard normal."""
    (unknown,) = ParameterSpace(
        bridge.model_copy(update={"priors": {path: bridge.priors[path]}, "runs": ()})
    ).unknowns
    if unknown.form == "lognormal":
        return np.log(values / unknown.centre) / unknown.spread
    shares = (values - unknown.centre) / unknown.spread
    return shares if unknown.form == "normal" else ndtri(np.clip(shares + 0.5, 1e-9, 1 - 1e-9))
