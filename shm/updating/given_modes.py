"""The bridge file's `[[modes]]`, as measurements."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shm.bridges import build_model
from shm.bridges.sensors import MOTIONS
from shm.config import Bridge
from shm.config.modes import GivenMode
from shm.modal import ModalResult, Mode
from shm.updating.forward import tracks_of
from shm.updating.measurements import Measurements, measure

#: The `method` of such a mode.
GIVEN = "given"
#: Relative deviations where a table states none: about what an hour of ambient vibration gives, and
#: what rounding to three figures leaves.
FREQUENCY_SD, DAMPING_SD = 0.005, 0.25
#: A mode that is identified from the files is a given one if it is this near in frequency, and not unlike it.
_SAME_FREQUENCY, _UNLIKE_MAC = 0.03, 0.5
#: The other sign convention is taken if it raises the sum of the MACs this much, each with the likest mode of
#: the model whose frequency's logarithm is this near.
_BETTER_MAC, _NEAR = 0.1, 0.4


def by_frequency(bridge: Bridge) -> list[tuple[int, GivenMode]]:
    """Each table with its place in the file."""
    return sorted(enumerate(bridge.modes), key=lambda entry: entry[1].frequency)


def as_mode(table: GivenMode) -> Mode:
    largest = max(table.shape.values(), key=abs, default=1.0)
    damping = math.nan if table.damping is None else table.damping
    return Mode(
        table.frequency,
        table.frequency_sd or FREQUENCY_SD * table.frequency,
        damping,
        table.damping_sd or DAMPING_SD * damping,
        {name: value / largest for name, value in table.shape.items()},
        dict.fromkeys(table.shape, table.shape_sd / abs(largest)) if table.shape_sd else {},
        method=GIVEN,
    )


def measure_with_given_modes(
    bridge: Bridge, modes: ModalResult | None, progress: Callable[[str, float], None]
) -> Measurements:
    """As `measure`. A given mode replaces the same one from the files, which must not count twice."""
    measured = measure(bridge, modes, progress)
    if modes is not None or not bridge.modes:
        return measured
    given = [as_mode(table) for _, table in by_frequency(bridge)]
    given, warnings = _with_vertical_down(bridge, given)
    others = [mode for mode in measured.modes.modes if not any(_is_same(mode, each) for each in given)]
    together = tuple(sorted([*given, *others], key=lambda mode: mode.frequency_hz))
    unplaced = dict.fromkeys(
        name for mode in given for name in mode.shape if not bridge.sensors[name].is_predicted
    )
    warnings += [
        f"Sensor '{name}' has no place on the model, so its part of the given shapes is not used."
        for name in unplaced
    ]
    return replace(
        measured, modes=replace(measured.modes, modes=together), warnings=(*measured.warnings, *warnings)
    )


def _with_vertical_down(bridge: Bridge, given: list[Mode]) -> tuple[list[Mode], list[str]]:
    """Most programs take up as positive. That matters only in a shape that is horizontal as well."""
    placed = {name: sensor for name, sensor in bridge.sensors.items() if sensor.is_predicted}
    signs = {
        name: -1 if sensor.direction == "vertical" else 1
        for name, sensor in placed.items()
        if sensor.quantity in MOTIONS
    }
    mixed = [mode for mode in given if len({signs[name] for name in mode.shape if name in signs}) > 1]
    if not mixed:
        return given, []
    model, gain = build_model(bridge).modal_model(tracks_of(bridge)), 0.0
    for mode in mixed:
        names = [name for name in mode.shape if name in signs]
        shapes = model.sensor_modes[[model.sensors.index(name) for name in names]]
        shapes = shapes[:, np.abs(np.log(model.frequencies_hz / mode.frequency_hz)) < _NEAR]
        shapes = shapes / np.maximum(np.linalg.norm(shapes, axis=0), 1e-300)
        stated = np.array([mode.shape[name] for name in names])
        fits = [
            ((values @ shapes) ** 2).max(initial=0.0)
            for values in (stated, stated * [signs[name] for name in names])
        ]
        gain += (fits[1] - fits[0]) / max(stated @ stated, 1e-300)
    if gain < _BETTER_MAC:
        return given, []
    turned = [
        replace(mode, shape={name: value * signs.get(name, 1) for name, value in mode.shape.items()})
        for mode in given
    ]
    return turned, [
        "The given shapes fit the model only with up, and not down, as positive, so they are taken that way."
    ]


def _is_same(found: Mode, given: Mode) -> bool:
    names = sorted(found.shape.keys() & given.shape.keys())
    first, second = (np.array([mode.shape[name] for name in names]) for mode in (found, given))
    is_unlike = (first @ second) ** 2 < _UNLIKE_MAC * (first @ first) * (second @ second)
    return abs(found.frequency_hz / given.frequency_hz - 1) < _SAME_FREQUENCY and not is_unlike
