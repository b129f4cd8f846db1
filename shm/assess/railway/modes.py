"""Which modes an acceleration holds."""

from dataclasses import dataclass, replace

import numpy as np

from shm.assess.railway import rules
from shm.bridges import BridgeModel, ModalModel
from shm.bridges.interface import MOST_MODES
from shm.records import Floats, Integers
from shm.updating.forward import with_modes

#: A mode with this share of the greatest mean square along the lines is a vertical one. Modes of sway, of
#: stays and of pylons must not count as the code's first or third.
_VERTICAL_SHARE = 0.05
#: Below this share of the greatest squared ordinate, a mode adds nothing to the deck's acceleration.
_NEGLIGIBLE_SHARE = 1e-4
#: No frequency is known better, so a mode this little above the cut-off may well lie below it.
_CUTOFF_MARGIN = 1.05
#: Modes found beyond the cut-off. They show that none is missing, and in a draw they may fall below it.
_SPARE_MODES = 3
_MOST_MODES = MOST_MODES // 2


@dataclass(frozen=True, eq=False)
class Band:
    """Indices of a model's modes."""

    kept: Integers
    vertical: Integers
    #: The code's cut-off, and the one in force.
    code_hz: float
    cutoff_hz: float
    #: Whether the kept modes are known to be all that lie below the one in force.
    is_complete: bool

    @property
    def first(self) -> int:
        return int(self.vertical[0])


def band_of(model: ModalModel, max_frequency_hz: float | None, count: int | None) -> Band:
    """`count` keeps that many of the lowest modes, whatever the cut-off."""
    frequencies, squares = model.frequencies_hz, model.shapes**2
    means, reaches = np.trapezoid(squares, model.stations, axis=1).max(axis=0), squares.max(axis=(0, 1))
    vertical = np.flatnonzero(means >= _VERTICAL_SHARE * means.max())
    code_hz = rules.cutoff_hz(frequencies[vertical])
    cutoff_hz = max_frequency_hz or code_hz
    is_moving = reaches >= _NEGLIGIBLE_SHARE * reaches.max()
    is_kept = frequencies <= _CUTOFF_MARGIN * cutoff_hz if count is None else np.arange(len(means)) < count
    is_complete = (
        frequencies[-1] >= cutoff_hz
        and (max_frequency_hz is not None or len(vertical) >= rules.LEAST_MODES)
        and is_kept[is_moving & (frequencies <= cutoff_hz)].all()
    )
    is_kept[vertical[0]] = True
    return Band(np.flatnonzero(is_kept & is_moving), vertical, code_hz, cutoff_hz, bool(is_complete))


def tuned_to(model: ModalModel, first_hz: float | None) -> ModalModel:
    """With all its stiffness scaled, so that the first vertical mode has this frequency."""
    if first_hz is None:
        return model
    own = model.frequencies_hz
    return replace(model, frequencies_hz=own * first_hz / own[band_of(model, None, None).first])


def modes_past_cutoff(
    structure: BridgeModel,
    lines: list[float],
    max_frequency_hz: float | None,
    count: int | None,
    first_hz: float | None,
) -> ModalModel:
    """A model with modes beyond the cut-off, if the structure has them and they are not too many.

    They still lie beyond it once the model is `tuned_to(first_hz)`.
    """
    reach = _CUTOFF_MARGIN * (max_frequency_hz or rules.LEAST_CUTOFF_HZ)
    below = len(structure.frequencies_hz(max_frequency_hz=reach))
    asked = max(min(max(below, rules.LEAST_MODES) + _SPARE_MODES, _MOST_MODES), count or 0)
    while True:
        model = structure.modal_model(lines, mode_count=asked)
        band = band_of(tuned := tuned_to(model, first_hz), max_frequency_hz, None)
        is_past = band.is_complete and tuned.frequencies_hz[-1] > _CUTOFF_MARGIN * band.cutoff_hz
        if is_past or len(model.frequencies_hz) < asked or asked >= _MOST_MODES:
            return model
        asked = min(asked + asked // 2, _MOST_MODES)


def in_band(model: ModalModel, band: Band, frequencies_hz: Floats, ratios: Floats) -> ModalModel:
    """The band's modes at these frequencies and damping ratios. Their masses stay as they are."""
    kept = with_modes(model, band.kept)
    return replace(kept, frequencies_hz=frequencies_hz[band.kept], damping_ratios=ratios[band.kept])
