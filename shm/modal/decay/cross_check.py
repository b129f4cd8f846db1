"""A decay's modes beside those that subspace identification finds in the same samples.

The fit's deviations hold only if the vibration is truly free. The subspace method does not need that, so
where the two differ by more than their deviations, the difference is the better measure of the error.

The deviation then becomes half the difference. A decay of under 40 cycles is too short for this check.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from shm.errors import listed
from shm.modal.decay import settings
from shm.modal.results import ModalResult, Mode
from shm.modal.shapes import mac
from shm.modal.signals import Signals
from shm.modal.ssi.ambient import identify_ambient


def cross_checked(
    result: ModalResult, decays: Sequence[Signals], fmin: float, fmax: float, scales: Mapping[str, float]
) -> ModalResult:
    """The result with wider deviations where the other method disagrees. It is silent on short decays."""
    whole = [decay for decay in decays if decay.values.any(axis=0).all()]
    others = identify_ambient(whole, fmin, fmax).modes if whole and result.modes else ()
    modes = tuple(_widened(mode, _counterpart(mode, others, scales)) for mode in result.modes)
    doubted = [
        new.frequency_hz
        for old, new in zip(result.modes, modes, strict=True)
        if new.frequency_sd_hz > max(old.frequency_sd_hz, settings.NOTABLE_DISAGREEMENT * new.frequency_hz)
    ]
    warning = (
        f"At {listed([f'{hertz:.3g}' for hertz in sorted(doubted)])} Hz the fitted decay and the subspace "
        "method disagree, so the deviation was "
        "widened. The frequency may change with amplitude, or the vibration may not be free."
    )
    return replace(result, modes=modes, warnings=(*result.warnings, *[warning] * bool(doubted)))


def _counterpart(mode: Mode, others: Sequence[Mode], scales: Mapping[str, float]) -> Mode | None:
    def distance(other: Mode) -> float:
        return abs(float(np.log(other.frequency_hz / mode.frequency_hz)))

    def is_alike(other: Mode) -> bool:
        likeness = mac(mode.shape, other.shape, scales)
        widths = distance(other) / max(mode.damping_ratio, other.damping_ratio)
        if widths < settings.NEIGHBOUR_WIDTHS:
            return likeness > settings.FORCED_MAC
        # Further off, only a shape of several channels can show that it is the same mode.
        return len(mode.shape) > 2 and widths < settings.SPLIT_WIDTHS and likeness > settings.SPLIT_MAC

    return min(filter(is_alike, others), key=distance, default=None)


def _widened(mode: Mode, other: Mode | None) -> Mode:
    if other is None:
        return mode

    def deviation(difference: float, own: float, theirs: float) -> float:
        agrees = abs(difference) < settings.AGREEING_DEVIATIONS * np.hypot(own, theirs)
        return own if agrees else max(own, abs(difference) / 2)

    return replace(
        mode,
        frequency_sd_hz=deviation(
            mode.frequency_hz - other.frequency_hz, mode.frequency_sd_hz, other.frequency_sd_hz
        ),
        damping_sd=deviation(mode.damping_ratio - other.damping_ratio, mode.damping_sd, other.damping_sd),
    )
