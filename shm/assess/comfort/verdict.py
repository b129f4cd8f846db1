"""One channel's measures, compared with one comfort criterion.

A limit that is a curve is weighted by the motion's power spectrum P: limit = (sum(P / curve^2) /
sum(P))^-1/2. For a single frequency that is the curve's own value. Without a stated fundamental, BS 5400 is
read at the lowest sharp peak of the spectrum, which excludes the broad hump of a vehicle's passage.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from shm.assess.comfort import weightings
from shm.assess.comfort.measures import Measures, RunningSpectrum
from shm.criteria import Criterion, Scale

#: A spectral peak with this share of the highest one's power is a mode, and may be the fundamental.
_MODE_SHARE = 0.05
#: Beyond this MTVV over rms, ISO 2631-1 says that the rms understates the discomfort.
_INTERMITTENT = 1.5
_UNSETTLED = (
    "The strongest motion is within 5 s of a gap, or of a start in mid-motion: too soon to integrate."
)


@dataclass(frozen=True)
class Verdict:
    """`value` and `limit` are of `measure`, in SI. `passed` is None when not judged, and `note` says why."""

    title: str
    measure: str
    value: float | None
    limit: float | None
    passed: bool | None
    band: str
    source: str
    note: str = ""


def judge(
    name: str,
    criterion: Criterion,
    direction: str,
    measures: Measures,
    spectrum: RunningSpectrum,
    fundamental_hz: float | None,
) -> Verdict:
    value = getattr(measures, criterion.measure)
    source = criterion.source_for(direction)
    unjudged = Verdict(criterion.title, criterion.measure, value, None, None, "", source)
    if math.isnan(value):
        why = _UNSETTLED if measures.measured_s else "No motion was measured."
        return replace(unjudged, value=None, note=why)
    scale = criterion.scale(direction)
    if scale is None:
        key = "vertical" if direction == "vertical" else "lateral"
        return replace(
            unjudged, note=f"No {direction} limit is built in: assess.criteria.{name}.{key} gives one."
        )

    limit, where = scale.limit, ""
    if isinstance(limit, tuple):
        limit, where = _read_curve(criterion, scale, direction, spectrum, fundamental_hz)
    band = scale.band(value)
    if limit is None:
        return replace(unjudged, band=band, note=where or criterion.note)
    if criterion.multiplier is None:
        note = f"{where} For a verdict give assess.criteria.{name}.multiplier."
        return replace(unjudged, band=f"{value / limit:.1f} times the base curve", note=note.lstrip())
    limit *= criterion.multiplier
    notes = [where, criterion.note]
    if criterion.measure == "weighted_rms" and measures.mtvv > _INTERMITTENT * value:
        notes.append("The motion comes in bursts, which the rms understates: see the MTVV.")
    passed = bool(value <= limit)
    band = band or ("within the limit" if passed else "over the limit")
    return replace(unjudged, limit=limit, passed=passed, band=band, note=" ".join(filter(None, notes)))


def _read_curve(
    criterion: Criterion,
    scale: Scale,
    direction: str,
    spectrum: RunningSpectrum,
    fundamental_hz: float | None,
) -> tuple[float | None, str]:
    """The limit that a curve sets for this motion, and where it was read."""
    assert isinstance(scale.limit, tuple)
    if criterion.at_fundamental and fundamental_hz:
        frequency, found = fundamental_hz, "the fundamental"
    elif criterion.at_fundamental and (
        modes := list(filter(spectrum.is_sharp, spectrum.peaks_hz(_MODE_SHARE)))
    ):
        frequency, found = modes[0], "the record's lowest sharp peak"
    elif peaks := spectrum.peaks_hz():
        frequency, found = peaks[0], "the record's highest peak"
    else:
        return None, "The record shows no frequency at which to read the limit."
    # A peak is located to about 0.2 %, which must not put one at the curve's very end outside it.
    low, high = scale.limit[0][0], scale.limit[-1][0]
    if not 0.998 * low <= frequency <= 1.002 * high:
        return None, f"It covers {low:g} to {high:g} Hz, and {found} is at {frequency:.3g} Hz."
    if criterion.at_fundamental:
        return float(scale.at(frequency)), f"Read at {found}, {frequency:.3g} Hz."

    # Each frequency counts against its own limit, so a strong high mode cannot hide a low one.
    lines, power = spectrum.frequencies_hz, spectrum.power()
    weighting = weightings.WK if direction == "vertical" else weightings.WD
    filters = {"weighted_rms": weighting, "mtvv": weighting, "peak_velocity": weightings.VELOCITY}
    power = power * abs(filters.get(criterion.measure, weightings.Transfer()).response(lines)) ** 2
    limit = float(np.average(scale.at(lines) ** -2.0, weights=power) ** -0.5)
    return limit, f"The curve is weighted by the spectrum, which peaks at {frequency:.3g} Hz."


def severity(verdict: Verdict) -> tuple[bool, float, float]:
    """A key that sorts the worst verdict last."""
    used = (verdict.value or 0.0) / verdict.limit if verdict.limit else 0.0
    return verdict.passed is False, used, verdict.value or 0.0
