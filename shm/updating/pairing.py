"""Which identified mode is which mode of the model.

Order says little: sensors miss some modes, and a bridge has modes that its model lacks. So every assignment
is scored by how likely the prior makes its frequencies together, and by its shapes, and the best is kept.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from shm.bridges import type_of
from shm.errors import InputError
from shm.modal import Mode
from shm.records import Floats
from shm.updating.deck_modes import moves_in_unison
from shm.updating.forward import ModelState
from shm.updating.given_modes import GIVEN, by_frequency

_FREQUENCY_ERROR = 0.04  # of a model that is not yet updated, beyond what its priors allow
_SHAPE_ERROR = 0.3  # radians between two shapes of one mode
#: Student's degrees of freedom. A prior that is far off should still pair, and then show its conflict.
_FIRST_TAIL, _LATER_TAIL = 4.0, 30.0
_HOPELESS = 4.0  # a later pair that costs more is not tried
_STEADY, _SURE, _CROWDED = 0.9, 0.8, 0.03
_NOISIEST_SHAPE = 0.08
#: Two shapes this unlike are different modes. But above that complexity, a measured shape's signs are unsure.
_LEAST_MAC, _BLENDED = 0.3, 0.5
_MOST_MODES = 12  # higher ones crowd, and say more about details than about the structure
_VISIBLE, _SHAPED = 0.05, 0.3  # of a mode's greatest possible reading
#: Costs, as negative log-probabilities. A stray mode falls anywhere in about one decade of frequency.
_STRAY, _STRAY_LOWEST, _MISSED = 0.8, 3.0, 0.7
_BEAM_WIDTH = 200

Pairs = dict[int, int]  # the model's mode, in the stated order, to the identified one


def shape_groups(state: ModelState, mode: Mode) -> list[list[int]]:
    """The model's sensors that measured this mode, in groups of one quantity."""
    groups: dict[str, list[int]] = {}
    for index, (name, quantity) in enumerate(zip(state.model.sensors, state.model.quantities, strict=True)):
        if name in mode.shape:
            groups.setdefault(quantity, []).append(index)
    return list(groups.values())


def model_shape(state: ModelState, number: int, sensors: Sequence[int]) -> Floats:
    return (state.model.sensor_modes[:, state.order[number]] * state.calibration)[list(sensors)]


def pair_modes(modes: Sequence[Mode], fitted: ModelState, prior: Sequence[ModelState]) -> Pairs:
    """`prior` holds the model at draws from the prior. Only pairs that are in little doubt are returned."""
    logs = np.log([state.model.frequencies_hz[state.order] for state in prior])
    # Whatever the priors leave out, such as the true span, also moves all frequencies together.
    covariance = np.atleast_2d(np.cov(logs.T)) + _FREQUENCY_ERROR**2 * (1 + np.eye(logs.shape[1]))
    # Local and veering modes change their shape with the unknowns, and cannot be followed.
    is_steady = np.quantile([state.likeness for state in prior], 0.2, axis=0) > _STEADY
    # Nor can one be told among several at almost one frequency, as a shell's plate modes are, but by its
    # shape.
    own = np.log(fitted.model.frequencies_hz[fitted.order])
    is_crowded = (np.abs(own[:, None] - own) < _CROWDED).sum(axis=1) >= 3
    beam: list[tuple[float, Pairs, Floats, Floats]] = [(0.0, {}, logs.mean(axis=0), covariance)]
    stated = stated_pairs(modes, fitted)
    for index, mode in enumerate(modes):
        is_stated = index in stated.values()
        if not is_stated and (mode.local or (index >= _MOST_MODES and mode.method != GIVEN)):
            continue
        visible = _visible_modes(fitted, mode)
        shape_costs = {
            number: _shape_cost(fitted, number, mode)
            for number in visible
            if number not in stated and not _is_unlike(fitted, number, mode)
        }
        if is_stated:
            shape_costs = {number: 0.0 for number in stated if stated[number] == index}
        grown = []
        for cost, pairs, mean, covariance in beam:
            if not is_stated:
                grown.append((cost + _STRAY + (0.0 if pairs else _STRAY_LOWEST), pairs, mean, covariance))
            for number in shape_costs.keys() - pairs.keys():
                miss, variance = np.log(mode.frequency_hz) - mean[number], covariance[number, number]
                tail = _LATER_TAIL if pairs else _FIRST_TAIL
                surprise = (tail + 1) / 2 * np.log1p(miss**2 / variance / tail) + 0.5 * np.log(
                    2 * np.pi * variance
                )
                if pairs and surprise > _HOPELESS and not is_stated:
                    continue
                passed_over = sum(max(pairs, default=-1) < other < number for other in visible)
                gain = covariance[number] / variance
                total = cost + surprise + shape_costs[number] + _MISSED * passed_over
                conditioned = (mean + gain * miss, covariance - np.outer(gain, covariance[number]))
                grown.append((total, pairs | {number: index}, *conditioned))
        beam = sorted(grown, key=lambda hypothesis: hypothesis[0])[:_BEAM_WIDTH]
    # A model that matches nothing is wrong, and must be seen to miss, not be left unchallenged.
    ranked = [(cost, pairs) for cost, pairs, _, _ in beam if pairs]
    if not ranked:
        return {}
    weights, best = np.exp([ranked[0][0] - cost for cost, _ in ranked]), ranked[0][1]

    def is_sure(number: int) -> bool:
        agree = [pairs.get(number) == best[number] for _, pairs in ranked]
        mode = modes[best[number]]
        is_alike = _shape_cost(fitted, number, mode) <= 0
        is_told = not is_crowded[number] or _stands_out(
            fitted, number, mode, np.abs(own - own[number]) < _CROWDED
        )
        return number in stated or bool(
            is_steady[number] and is_told and is_alike and np.average(agree, weights=weights) > _SURE
        )

    return {number: best[number] for number in sorted(best) if number == min(best) or is_sure(number)}


def stated_pairs(modes: Sequence[Mode], state: ModelState) -> Pairs:
    """Those that the bridge file's `[[modes]]` state."""
    given = [index for index, mode in enumerate(modes) if mode.method == GIVEN]
    pairs = {}
    for index, (place, table) in zip(given, by_frequency(state.bridge), strict=False):
        if table.mode is not None:
            if table.mode > len(state.order):
                cause, remedy = (
                    f"the model is updated in its lowest {len(state.order)} modes",
                    "Name one of those.",
                )
                raise InputError(cause, remedy, file=state.bridge.path, place=f"modes.{place}.mode")
            pairs[table.mode - 1] = index
    return pairs


def _stands_out(state: ModelState, number: int, mode: Mode, is_near: np.ndarray) -> bool:
    """Whether the measured shape is clearly this mode's, and that of none of its neighbours."""
    macs = {
        other: max((mac for mac, _ in _likenesses(state, other, mode)), default=0.0)
        for other in np.flatnonzero(is_near).tolist()
    }
    return macs.pop(number) > _STEADY and max(macs.values()) < _LEAST_MAC


def visibility(state: ModelState, sensors: Sequence[int]) -> Floats:
    """For each mode as stated, the largest reading of sensors of one quantity, from 0 to about 1."""
    model = state.model
    reading = np.abs(model.sensor_modes[list(sensors)]).max(axis=0)
    if model.quantities[sensors[0]] in ("acceleration", "velocity", "deflection"):
        sizes = np.abs(model.shapes).max(axis=(0, 1)) if model.amplitudes is None else model.amplitudes
        return (reading / np.maximum(sizes, max(sizes[:3].max() / 2, 1e-300)))[state.order]
    # Strain grows with a mode's frequency about as fast as the frequency itself.
    return (reading / model.frequencies_hz / max((reading / model.frequencies_hz).max(), 1e-300))[state.order]


def _has_shape(state: ModelState, sensors: Sequence[int], mode: Mode) -> bool:
    """Whether several sensors measured a mode clear of their noise. Gauges seldom do for a high mode."""
    names = [state.model.sensors[index] for index in sensors]
    size, doubt = (
        np.linalg.norm([values.get(name, 0.0) for name in names]) for values in (mode.shape, mode.shape_sd)
    )
    return len(names) > 1 and not doubt > _NOISIEST_SHAPE * size


def shaped_groups(state: ModelState, number: int, mode: Mode) -> list[list[int]]:
    """The groups that show a mode's shape. Sensors that all sit near its nodes show only their errors."""
    groups = shape_groups(state, mode)
    return [
        group
        for group in groups
        if _has_shape(state, group, mode) and visibility(state, group)[number] > _SHAPED
    ]


def _visible_modes(state: ModelState, mode: Mode) -> list[int]:
    """The model's modes that the placed sensors could have seen. With none placed, any could have been."""
    seen = [visibility(state, sensors) > _VISIBLE for sensors in shape_groups(state, mode)]
    return np.flatnonzero(np.any(seen, axis=0)).tolist() if seen else list(range(len(state.order)))


def _shape_cost(state: ModelState, number: int, mode: Mode) -> float:
    """How much less likely the measured shape is as this mode than as a stray one."""
    return float(
        sum(
            min(count - 1, 4) * (np.log(_SHAPE_ERROR) + 1.5 * np.log1p((1 - mac) / _SHAPE_ERROR**2))
            for mac, count in _likenesses(state, number, mode)
        )
    )


def _is_unlike(state: ModelState, number: int, mode: Mode) -> bool:
    """Whether a clearly measured shape rules the pair out, however well the frequency suits."""
    if type_of(state.bridge).is_planar and not moves_in_unison(state.bridge, mode):
        return True
    macs = [mac for mac, _ in _likenesses(state, number, mode)]
    return bool(macs) and max(macs) < _LEAST_MAC and not mode.complexity > _BLENDED


def _likenesses(state: ModelState, number: int, mode: Mode) -> Iterator[tuple[float, int]]:
    """The MAC of each group of sensors that shows the mode's shape, and how many they are."""
    groups = shape_groups(state, mode)
    for sensors in groups:
        if not _has_shape(state, sensors, mode) or (
            len(groups) > 1 and visibility(state, sensors)[number] < _SHAPED
        ):
            continue
        predicted = model_shape(state, number, sensors)
        measured = np.array([mode.shape[state.model.sensors[index]] for index in sensors])
        yield _mac(predicted, measured), len(sensors)
    if type_of(state.bridge).is_planar:
        # A beam's section moves as one, so the gauges that a sensor averages must read alike.
        for name in state.model.sensors:
            averaged = state.bridge.sensors[name].columns or ()
            across = np.array([mode.shape[column] for column in averaged if column in mode.shape])
            if len(across) > 1:
                yield _mac(np.ones(len(across)), across), len(across)


def _mac(predicted: Floats, measured: Floats) -> float:
    norms = np.linalg.norm(predicted) * np.linalg.norm(measured)
    return float(predicted @ measured / norms) ** 2 if norms > 0 else 0.5
