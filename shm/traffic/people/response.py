"""Accelerations under a known force that moves along the deck, or stands on it.

A person is far lighter than a deck, so the force does not depend on the deck's motion. Each complex mode of
the structure and its dampers is integrated in closed form, with the modal force a cubic between samples.
There is no error of period or damping at any step. The cubic's own error is 0.25 % at ten samples to a cycle
of the force, and 0.015 % at twenty.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from scipy.special import factorial

from shm.bridges import ModalModel
from shm.bridges.dampers import Complexes, complex_modes
from shm.errors import InputError
from shm.records import Floats

#: From the samples at -1, 0, 1 and 2 steps to the coefficients of the cubic through them.
_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True))
_SERIES_TERMS = 18  # of exp(x), to rounding error for |x| < 1


def accelerations(
    model: ModalModel,
    step_s: float,
    x: ArrayLike,
    vertical: ArrayLike | None = None,
    lateral: ArrayLike | None = None,
    *,
    y: float | None = None,
) -> Floats:
    """Each sensor's acceleration in m/s^2, (..., sensors, samples), from rest at the first sample.

    `vertical` (down) and `lateral` (towards +y) are forces in N, (..., samples), at intervals of `step_s`.
    Leading axes are separate load cases on the same path. `x` is the force's place at each sample, or one
    number if it stands. Off the deck it does nothing. `y` lies between the model's tracks, and is by default
    the first. The rows follow `model.sensors`, and are NaN for a sensor that is no accelerometer.

    The response is linear, so add those of people on different paths.
    """
    loads = [
        shapes_under(model, x, y, direction) * np.asarray(force, dtype=float)[..., None, :]
        for direction, force in (("vertical", vertical), ("lateral", lateral))
        if force is not None
    ]
    if not loads:
        raise InputError("there is no force", "Give a vertical one, a lateral one or both.")
    readings = model.sensor_modes @ modal_accelerations(model, step_s, sum(loads[1:], loads[0]))
    readings[..., [quantity != "acceleration" for quantity in model.quantities], :] = np.nan
    return readings


def shapes_under(
    model: ModalModel, x: ArrayLike, y: float | None = None, direction: str = "vertical"
) -> Floats:
    """(modes, places): the modal forces of 1 N at each x, which counts from its track's first support."""
    shapes = model.shapes if direction == "vertical" else model.lateral_shapes
    if shapes is None:
        remedy = "Give the structure lateral modes, and the bridge a lateral accelerometer with a place."
        raise InputError("the model cannot take a lateral force", remedy)
    order = np.argsort(model.tracks)
    tracks, y = model.tracks[order], model.tracks[0] if y is None else y
    if not tracks[0] - 1e-9 <= y <= tracks[-1] + 1e-9:
        raise InputError(f"y = {y:g} m is outside the model's tracks", "Build the model with a track there.")
    shares = np.array([np.interp(y, tracks, weights) for weights in np.eye(len(tracks))[:, order]])
    places = np.atleast_1d(np.asarray(x, dtype=float))
    along = np.tensordot(shares, shapes, 1).T
    return np.array([np.interp(places, model.stations, shape, left=0.0, right=0.0) for shape in along])


def modal_accelerations(model: ModalModel, step_s: float, modal_forces: Floats) -> Floats:
    """q'' under modal forces, both (..., modes, samples), from rest and with the model's dampers."""
    if modal_forces.shape[-1] < len(_CUBIC) or not step_s > 0:
        raise InputError(
            "the force is too short to follow", "Give four samples or more, at a step above zero."
        )
    modes = complex_modes(model)
    states = pole_responses(modes.poles, modes.participation, step_s, modal_forces)
    return ((modes.shapes * modes.poles**2) @ states).real + modal_forces


def pole_responses(poles: Complexes, participation: Complexes, step_s: float, forces: Floats) -> Complexes:
    """(..., poles, samples): z from rest, where `z' = pole z + participation . forces`."""
    # A cubic needs a sample beyond each end: that of the parabola through the nearest three.
    before, after = (forces[..., ends] @ [3.0, -3.0, 1.0] for ends in ([0, 1, 2], [-1, -2, -3]))
    drives = participation @ np.concatenate([before[..., None], forces, after[..., None]], axis=-1)
    weights, count = step_s * _moments(poles * step_s) @ _CUBIC, forces.shape[-1]
    states = np.zeros((*drives.shape[:-1], count), dtype=complex)
    for index, (pole, taps) in enumerate(zip(poles, weights, strict=True)):
        gained = sum(tap * drives[..., index, lag : lag + count - 1] for lag, tap in enumerate(taps))
        states[..., index, 1:] = lfilter([1.0], [1.0, -np.exp(pole * step_s)], gained)
    return states


def _moments(exponents: Complexes) -> Complexes:
    """(poles, 4): the integrals of `exp(exponent (1 - s)) s^k` over s from 0 to 1."""
    moments = np.empty((len(exponents), len(_CUBIC)), dtype=complex)
    is_small = np.abs(exponents) < 1  # where the recurrence would lose its digits
    terms, powers = np.arange(_SERIES_TERMS), np.arange(len(_CUBIC))
    series = factorial(powers) / factorial(terms[:, None] + powers + 1)
    moments[is_small] = exponents[is_small, None] ** terms @ series
    large = exponents[~is_small]
    moment = (np.exp(large) - 1) / large
    for power in powers:
        moments[~is_small, power] = moment
        moment = ((power + 1) * moment - 1) / large
    return moments
