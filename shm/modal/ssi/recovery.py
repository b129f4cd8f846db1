"""Poles that the stabilisation diagram alone misjudges, put right by the spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain, combinations, compress

import numpy as np

from shm.errors import listed
from shm.modal.results import Mode
from shm.modal.shapes import mac_matrix, turn_to_real
from shm.modal.ssi import settings
from shm.modal.ssi import stabilisation as judge
from shm.modal.ssi.peaks import BandSpectrum, Peak, load_peaks
from shm.modal.ssi.stabilisation import Candidate, StableColumn
from shm.records import Complexes, Floats


class Support(IntEnum):
    """What speaks for a column of poles, the best first."""

    STABILITY = 0
    PEAK = 1
    #: It lies beside a broad pole of its shape, and counts only if that one turns out to be the load's.
    FLANK = 2


@dataclass(frozen=True, eq=False)
class AmbientEstimate:
    column: StableColumn
    pole: Candidate
    mode: Mode
    shape: Complexes
    rate_hz: float
    spectrum: BandSpectrum
    support: Support
    #: Whether its band has too few samples to be preferred.
    is_scant: bool

    @property
    def reason(self) -> str | None:
        return self.column.members[0].reason

    @property
    def strength(self) -> float:
        return float(self.pole.solution.strengths[self.pole.index])


def listed_hertz(frequencies: Sequence[float]) -> str:
    return listed([f"{frequency:.3g}" for frequency in sorted(frequencies)])


def is_explained(peak_hz: float, modes: Sequence[Mode | Candidate], tones: Sequence[float] = ()) -> bool:
    reaches = [(mode.frequency_hz, mode.damping_ratio) for mode in modes] + [(tone, 0.0) for tone in tones]
    return any(abs(peak_hz / hertz - 1) < max(settings.PEAK_DISTANCE, width / 2) for hertz, width in reaches)


def real_part(shape: Complexes) -> Floats:
    return (shape * turn_to_real(shape)).real


def _doubtful(poles: list[Candidate], shape: Floats) -> list[Candidate]:
    """Those of one shape that were rejected as weak or unstable.

    Such poles share their strength where they lie close, and trade places from order to order.
    """
    poles = [pole for pole in poles if pole.reason in (judge.WEAK, judge.UNSTABLE)]
    shapes = np.reshape([pole.solution.shapes[pole.index] for pole in poles], (-1, len(shape)))
    return list(compress(poles, mac_matrix(shapes, shape[None])[:, 0] > settings.TWIN_MAC))


def column_at(peak: Peak, by_order: list[list[Candidate]]) -> StableColumn | None:
    """The doubtful poles under a peak, if most orders have one."""
    members = []
    for poles in by_order:
        under = [pole for pole in _doubtful(poles, peak.shape) if is_explained(peak.frequency_hz, [pole])]
        members += sorted(under, key=lambda pole: abs(pole.frequency_hz - peak.frequency_hz))[:1]
    if len(members) < max(len(by_order) / 2, 2):
        return None
    for pole in members:
        pole.reason = None
    return StableColumn(members)


def on_flank(broad: Candidate, by_order: list[list[Candidate]]) -> list[Peak]:
    """Where doubtful poles gather beside a broad one of their shape, which may be the load's, if they do."""
    if broad.damping_ratio < settings.LEAST_LOAD_DAMPING:
        return []
    shape = real_part(broad.solution.shapes[broad.index])
    places = np.log(
        [pole.frequency_hz / broad.frequency_hz for pole in _doubtful([*chain(*by_order)], shape)]
    )
    places = places[(abs(places) > settings.PEAK_SIDES[0]) & (abs(places) < settings.LOAD_DISTANCE)]
    if not len(places):
        return []
    together = abs(np.subtract.outer(places, places)) < settings.PEAK_DISTANCE / 2
    place = np.median(places[together[np.argmax(together.sum(axis=1))]])
    return [Peak(broad.frequency_hz * float(np.exp(place)), shape, is_dominant=False)]


def without_load_peaks(estimates: list[AmbientEstimate]) -> tuple[list[AmbientEstimate], list[str]]:
    """The estimates that are no peaks of the load, and a warning for each that is."""
    warnings, confirmed = [], []
    for pair in combinations(estimates, 2):
        poles = [(each.mode.frequency_hz, each.mode.damping_ratio) for each in pair]
        if (
            any(each.reason for each in pair)
            or abs(np.log(poles[0][0] / poles[1][0])) > settings.LOAD_DISTANCE
            or max(damping for _, damping in poles) < settings.LEAST_LOAD_DAMPING
            or mac_matrix(pair[0].shape[None], pair[1].shape[None])[0, 0] < settings.LOAD_MAC
            or any(_intrudes(other, pair) for other in estimates)
        ):
            continue
        # The faster band holds both poles' skirts.
        seen = max(pair, key=lambda each: each.rate_hz)
        loads = load_peaks(seen.spectrum, real_part(seen.pole.solution.shapes[seen.pole.index]), poles)
        flanks = [index for index, each in enumerate(pair) if each.support is Support.FLANK]
        if flanks and (loads in ([], flanks) or len(flanks) > 1):
            continue
        confirmed += [pair[index] for index in flanks]
        for index in loads:
            pair[index].column.reject(judge.LOAD)
        if len(loads) == 1:
            warnings.append(
                f"The peak at {poles[loads[0]][0]:.3g} Hz is treated as a peak in the load, not as a mode: "
                f"it has the shape of the sharper mode at {poles[1 - loads[0]][0]:.3g} Hz, and multiplies "
                "that mode's response."
            )
        elif loads:
            warnings.append(
                f"Of the peaks at {poles[0][0]:.3g} and {poles[1][0]:.3g} Hz, one is a mode and the other "
                "is a peak in the load. The record does not show which is which, so neither is listed."
            )
    for estimate in estimates:
        if estimate.support is Support.FLANK and estimate not in confirmed:
            estimate.column.reject(judge.UNSTABLE)
    return [estimate for estimate in estimates if estimate.reason is None], warnings


def _intrudes(other: AmbientEstimate, pair: tuple[AmbientEstimate, AmbientEstimate]) -> bool:
    """Whether a third mode shows in the pair's part of the spectrum, where the fit has no place for it."""
    centre = np.mean(np.log([each.mode.frequency_hz for each in pair]))
    return bool(
        other not in pair
        and other.support is not Support.FLANK
        and other.reason is None
        and abs(np.log(other.mode.frequency_hz) - centre) < settings.LOAD_REACH
        and mac_matrix(other.shape[None], pair[0].shape[None])[0, 0] > settings.INTRUDING_MAC
    )
