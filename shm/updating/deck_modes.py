"""The modes to which a model may be tuned. A wrong first mode would set the whole stiffness."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from shm.config import Bridge
from shm.crossings.gauges.edge_modes import with_edge_modes_marked
from shm.modal import ModalResult, Mode, identify_modes
from shm.modal.identify import Excitation
from shm.records import Record

#: Relative. Two identifications give one mode's frequency closer than this, or than its damping ratio.
_SAME_MODE = 0.03
#: Ringing with more damping is over before the vehicle has stopped shaking the abutment.
_BROAD = 0.025
#: With fewer runs, half of them may show no mode for want of data.
_LEAST_RUNS = 8
#: Of the gauges' mean square, the least that the square of their mean is in a mode of the whole section.
#: To give less, their gains would have to scatter by over 80 %.
_IN_UNISON = 0.6
#: Gives the records with some channels, or with all if none is named, and what excited each.
Sources = Callable[[Sequence[str]], tuple[list[Record], list[Excitation]]]


def deck_modes(bridge: Bridge, sources: Sources) -> ModalResult:
    """Single girders that ring for long can hide the deck's own mode. A row's mean averages them out."""
    found = with_edge_modes_marked(bridge, _recurring(*sources(())))
    means = [name for name, sensor in bridge.sensors.items() if sensor.is_mean and sensor.is_predicted]
    if not means or any(not mode.local and moves_in_unison(bridge, mode) for mode in found.modes):
        return found
    again = _recurring(*sources(means))
    # What is left of another mode in the mean is no mode of the deck.
    own = [mode for mode in again.modes if not any(_are_one(mode, other) for other in found.modes)]
    return replace(
        found,
        modes=tuple(sorted([*own, *found.modes], key=lambda mode: mode.frequency_hz)),
        warnings=tuple(dict.fromkeys([*found.warnings, *(again.warnings if again.modes else ())])),
    )


def moves_in_unison(bridge: Bridge, mode: Mode) -> bool:
    """False if the gauges that the sensors average clearly cancel, as in a mode across the deck.

    It goes by the mean's own amplitude, which holds even where the gauges' signs are unsure.
    """
    return max(_unison(bridge, mode), default=1.0) > _IN_UNISON


def _unison(bridge: Bridge, mode: Mode) -> Iterator[float]:
    for name, sensor in bridge.sensors.items():
        gauges = [column for column in sensor.columns if column in mode.shape]
        if sensor.is_predicted and name in mode.shape and len(gauges) > 1:
            clear = np.mean([mode.shape[gauge] ** 2 - mode.shape_sd.get(gauge, 0.0) ** 2 for gauge in gauges])
            yield (mode.shape[name] / sensor.gain) ** 2 / clear if clear > 0 else 1.0


def _recurring(records: list[Record], kinds: list[Excitation]) -> ModalResult:
    """The modes, less any broad one that does not show in each half of the runs."""
    if not records:
        return ModalResult()
    found = identify_modes(records, excitation=kinds)
    doubtful = [mode for mode in found.modes if mode.damping_ratio > _BROAD and not mode.local]
    if not doubtful or len(records) < _LEAST_RUNS or set(kinds) != {"transient"}:
        return found
    recurring = doubtful
    for half in (records[0::2], records[1::2]):
        if recurring:
            others = identify_modes(half, excitation="transient").modes
            recurring = [mode for mode in recurring if any(_are_one(mode, other) for other in others)]
    passing = [mode for mode in doubtful if mode not in recurring]
    warnings = (
        f"The peak at {mode.frequency_hz:.3g} Hz is broad, and does not recur in each half of the runs. "
        "It may be the departing vehicle's, and is not taken as a mode. An ambient record would settle it."
        for mode in passing
    )
    kept = tuple(mode for mode in found.modes if mode not in passing)
    return replace(found, modes=kept, warnings=(*found.warnings, *warnings))


def _are_one(mode: Mode, other: Mode) -> bool:
    apart = abs(mode.frequency_hz / other.frequency_hz - 1)
    return apart < max(_SAME_MODE, min(mode.damping_ratio, other.damping_ratio))
