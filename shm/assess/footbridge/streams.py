"""Streams of walkers, by HiVoSS (EUR 23984, 2009) and Setra (2006)."""

import numpy as np

from shm.assess.footbridge.resonance import Curve, Resonance
from shm.assess.footbridge.walkway import DeckMode
from shm.config.footbridge import Direction, Footbridge, SpectralRow
from shm.records import Floats

#: One walker's first harmonic, in N.
_FORCES = {"vertical": 280.0, "lateral": 35.0}
#: From this density, in people on each square metre, walkers cannot choose their own pace.
DENSE = 1.0
#: The corners of psi. A second harmonic's height is its force over the first's. Setra's are unconfirmed.
_PSI = {
    "hivoss_vertical": (
        (1.25, 0),
        (1.7, 1),
        (2.1, 1),
        (2.3, 0),
        (2.5, 0),
        (3.4, 0.25),
        (4.2, 0.25),
        (4.6, 0),
    ),
    "hivoss_lateral": ((0.5, 0), (0.7, 1), (1.0, 1), (1.2, 0)),
    "setra_vertical": ((1.0, 0), (1.7, 1), (2.1, 1), (2.6, 0), (3.4, 70 / 280), (4.2, 70 / 280), (5.0, 0)),
    "setra_lateral": ((0.3, 0), (0.5, 1), (1.1, 1), (1.3, 0), (1.7, 7 / 35), (2.1, 7 / 35), (2.5, 0)),
}
#: HiVoSS's first traffic class is so many people in all.
FEWEST_PEOPLE = 15
TRAFFIC_CLASSES = {
    "hivoss": {"TC2": 0.2, "TC3": 0.5, "TC4": 1.0, "TC5": 1.5},
    "setra": {"class III": 0.5, "class II": 0.8, "class I": 1.0},
}
#: The spectral method was fitted to the first harmonic, which ends here.
_FIRST_HARMONIC_HZ = {"vertical": 2.4, "lateral": 1.3}
#: By direction and density: k_F, C, a, b and k_a. The first row holds for all thinner crowds. Unconfirmed.
_SPECTRAL = {
    ("vertical", 0.5): (12_000.0, 2.95, (-0.07, 0.60, 0.075), (0.003, -0.040, -1.000), 3.92),
    ("vertical", 1.0): (7_000.0, 3.70, (-0.07, 0.56, 0.084), (0.004, -0.045, -1.000), 3.80),
    ("lateral", 0.5): (285.0, 6.8, (-0.08, 0.50, 0.085), (0.005, -0.060, -1.005), 3.77),
    ("lateral", 1.0): (285.0, 7.9, (-0.08, 0.44, 0.096), (0.007, -0.071, -1.000), 3.73),
}
_Constants = tuple[float, float, tuple[float, ...], tuple[float, ...], float]


def psi(guide: str, direction: Direction, settings: Footbridge) -> Curve:
    """The share of the load that is counted at each frequency."""
    name = f"{guide}_{direction}"
    corners = np.array(dict[str, object](**settings.psi).get(name, _PSI[name]), dtype=float)
    return lambda hz: np.interp(hz, corners[:, 0], corners[:, 1], left=0.0, right=0.0)


def equivalent_walkers(densities: Floats, area: float, damping_ratios: Floats) -> Floats:
    """So many in step with the mode do what the whole stream does."""
    people = densities * area
    return np.where(densities < DENSE, 10.8 * np.sqrt(damping_ratios * people), 1.85 * np.sqrt(people))


def harmonic_peaks(
    guide: str, mode: DeckMode, densities: Floats, found: Resonance, settings: Footbridge
) -> Floats:
    ratios = found.damping_ratios
    walkers = equivalent_walkers(densities, mode.walkway.area, ratios)
    force = _FORCES[mode.direction] * found.factor(psi(guide, mode.direction, settings)) * walkers * mode.mean
    return force / (2 * ratios * found.modal_masses)


def spectral_rows(direction: Direction, settings: Footbridge) -> dict[float, _Constants]:
    """By rising density, with the user's own."""

    def constants(row: SpectralRow) -> _Constants:
        return row.k_f, row.c, row.a, row.b, row.k_a

    rows: dict[float, _Constants] = {
        density: row for (way, density), row in _SPECTRAL.items() if way == direction
    }
    rows |= {row.density: constants(row) for row in settings.spectral if row.direction == direction}
    return dict(sorted(rows.items()))


def has_own_spectral_rows(direction: Direction, settings: Footbridge) -> bool:
    own = {(row.direction, row.density) for row in settings.spectral}
    return all(key in own for key in _SPECTRAL if key[0] == direction)


def spectral_peaks(mode: DeckMode, densities: Floats, found: Resonance, settings: Footbridge) -> Floats:
    """Straight between the answers of two rows, and NaN beyond the last.

    The method is for a sine. Independent walkers add in the square, so another shape scales by its rms.
    """
    curve, end_hz = psi("hivoss", mode.direction, settings), _FIRST_HARMONIC_HZ[mode.direction]
    factor = found.factor(lambda hz: curve(hz) * (hz < end_hz))
    hz, people = found.frequencies_hz.clip(max=end_hz), densities * mode.walkway.area * 2 * mode.mean_square
    rows, forces = spectral_rows(mode.direction, settings), np.zeros(len(densities))
    for weights, (k_f, c, a, b, k_a) in zip(np.eye(len(rows)), rows.values(), strict=True):
        variance = c * k_f * people * np.polyval(a, hz).clip(0) * found.damping_ratios ** np.polyval(b, hz)
        forces += np.interp(densities, list(rows), weights, right=np.nan) * k_a * np.sqrt(variance)
    return factor * forces / found.modal_masses
