"""The greatest effect of a lane's load on influence lines, in which a positive ordinate is adverse."""

import numpy as np
from scipy.sparse import csr_array

from shm.assess.rating.loads import LoadCase, RatingLoad
from shm.records import Floats

#: Places along the deck that are tried. Away from its corners a line is smooth, so the miss is under 0.01 %.
_PLACES = 240
#: An axle this near an end, in m, is on the deck. Rounding must not drop it off a support.
_AT_THE_END = 1e-9
#: The sections of a simple span, as shares of it, among which any truck's moment is greatest.
_MIDDLE = np.linspace(0.3, 0.5, 41)


class Envelope:
    """One load on lines that share their stations. Each axle is also tried on each of the `corners`."""

    def __init__(self, load: RatingLoad, stations: Floats, corners: Floats) -> None:
        self.load, self.stations = load, stations
        self._placings = [_placings(case, stations, corners) for case in load.cases]

    def parts(self, lines: Floats) -> Floats:
        """For (lines, stations): the axles' greatest effect and the lane load's, as (cases, 2, lines)."""
        adverse = np.maximum(lines, 0)
        area, felt = np.trapezoid(adverse, self.stations), adverse if self.load.is_notional else lines
        return np.array(
            [
                (np.maximum((placings @ felt.T).max(axis=0), 0), case.lane_load * area)
                for case, placings in zip(self.load.cases, self._placings, strict=True)
            ]
        )

    def effect(self, lines: Floats, dynamic_allowance: float) -> Floats:
        """LL + IM on each line. The lane load takes no allowance."""
        parts = self.parts(lines)
        return ((1 + dynamic_allowance) * parts[:, 0] + parts[:, 1]).max(axis=0)


def _placings(case: LoadCase, stations: Floats, corners: Floats) -> csr_array:
    """A row for each arrangement, heading and place: the axles' loads, shared between stations."""
    rows, columns, forces, count = [], [], [], 0
    for axles in case.arrangements:
        for offsets in (np.array(axles.offsets), -np.array(axles.offsets)):
            swept = np.linspace(stations[0] - offsets.max(), stations[-1] - offsets.min(), _PLACES)
            places = np.r_[swept, (corners[:, None] - offsets).ravel()][:, None] + offsets
            row, axle = np.nonzero(
                (places > stations[0] - _AT_THE_END) & (places < stations[-1] + _AT_THE_END)
            )
            index = np.interp(places[row, axle], stations, np.arange(len(stations)))
            left = np.minimum(index.astype(int), len(stations) - 2)
            load = np.array(axles.loads)[axle]
            rows += [count + row, count + row]
            columns += [left, left + 1]
            forces += [load * (left + 1 - index), load * (index - left)]
            count += len(places)
    entries = np.concatenate(forces), (np.concatenate(rows), np.concatenate(columns))
    return csr_array(entries, shape=(count, len(stations)))


def anywhere_in_simple_span(load: RatingLoad, span: float, x: float, allowance: float) -> tuple[float, float]:
    """The axles' greatest moment at any section, and the greatest LL + IM over that at x."""
    sections = np.r_[x, span * _MIDDLE]
    stations = np.unique(np.r_[0.0, sections, span])
    lines = np.minimum(stations * (span - sections[:, None]), sections[:, None] * (span - stations)) / span
    envelope = Envelope(load, stations, sections)
    effects = envelope.effect(lines, allowance)
    return float(envelope.parts(lines)[:, 0].max()), float(effects.max() / effects[0])
