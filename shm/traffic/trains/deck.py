"""A modal model laid out for trains: the load along each track, and the points searched for a peak."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from shm.bridges import ModalModel
from shm.bridges.dampers import complex_modes
from shm.errors import InputError
from shm.records import Complexes, Floats, Integers
from shm.traffic.trains.kernel import peak_accelerations, summed_loads

#: Time steps in a cycle of the lowest mode and of the highest, as in `simulate`; and in a force's crossing.
_STEPS_IN_LOWEST, _STEPS_IN_HIGHEST, _STEPS_ON_DECK = 40, 16, 100
#: A deck's end that moves by this share of the greatest ordinate takes each axle as a blow. The peak may come
#: at that instant, so the steps are then so many times shorter.
_MOVING_END, _STEPS_FOR_BLOWS = 0.1, 3
#: Cells in the slowest crossing's step. A step is a whole number of them.
_CELLS_IN_STEP = 2
#: Between the points on a line, in radians of the shortest wave. Its peak is then found within 0.5 %.
_POINT_SPACING = 0.2
#: Modes may beat to their greatest after the train has left: in seconds, and at least in cycles.
_RINGING_S, _RINGING_CYCLES = 1.0, 2
#: Numbers in a train's summed loads: 0.4 GB.
_MOST_LOADS = 5e7
#: Shapes that agree within this share of their greatest ordinate are the same.
_ALIKE = 1e-3
#: An undamped resonance of n cycles is as sharp as a steady one with this over n for its damping ratio.
_SHARPNESS = 3**0.5 / np.pi
#: A mode at critical damping has no complex pole, and one above it does not oscillate either.
_MOST_DAMPING = 0.99


@dataclass(frozen=True, eq=False)
class Route:
    """A track, driven one way. Modes of the symmetric deck serve for the other way too."""

    #: (cells, poles): the mean load in each cell of the way, under 1 N shared by the rails.
    loads: NDArray[Any]
    #: (poles, points): the deck's points, and then each sensor's, with the bounds of those groups.
    points: NDArray[np.float32]
    groups: Integers
    #: (deck's points, 2): x and y.
    places: Floats
    track: int


class TrainDeck:
    """`rails` are the indices in `model.tracks` of each track's two rails. Trains run on each, both ways.

    All of `model.tracks` are searched for the peak. `factors`, (tracks, sensors), multiply the readings.
    """

    def __init__(
        self, model: ModalModel, rails: Sequence[tuple[int, int]], slowest: float, factors: Floats
    ) -> None:
        self.length = model.length
        self.poles, self.gains, self._to_loads, self._to_readings = _poles(model)
        frequencies = np.abs(self.poles[self.poles.imag > 0]) / (2 * np.pi)
        self.longest_step = 1 / max(
            _STEPS_IN_LOWEST * frequencies.min(), _STEPS_IN_HIGHEST * frequencies.max()
        )
        self.longest_step /= _STEPS_FOR_BLOWS if has_moving_ends(model, rails) else 1
        self.ringing_s = max(_RINGING_S, _RINGING_CYCLES / frequencies.min())
        self.cell = min(slowest * self.longest_step, self.length / _STEPS_ON_DECK) / _CELLS_IN_STEP
        self.require_size(0.0)
        # Straight lines between the stations would have kinks, which a high mode can resonate with.
        shapes = CubicSpline(model.stations, model.shapes, axis=1)
        starts = np.zeros(len(model.tracks)) if model.track_starts is None else model.track_starts
        points, places = _points(model, shapes, starts)
        self.routes: list[Route] = []
        for track, pair in enumerate(rails):
            loads = self._cell_loads(model, pair, starts)
            groups = [points, *(model.sensor_modes * factors[track][:, None])[:, None]]
            signs = None if model.dampers else _mirror_signs(loads)
            if signs is None:
                self.routes += [self._route(way, groups, places, track) for way in (loads, loads[::-1])]
                continue
            # Driven the other way, a symmetric deck moves alike, but for the sign of each mode.
            groups = [np.vstack([group, group * signs]) for group in groups]
            _, kept = np.unique(np.round(groups[0] / (_ALIKE * np.abs(points).max())), True, axis=0)
            kept.sort()
            self.routes.append(
                self._route(loads, [groups[0][kept], *groups[1:]], places[kept % len(places)], track)
            )

    def require_size(self, train_length: float) -> None:
        if (self.length + train_length) / self.cell * len(self.poles) > _MOST_LOADS:
            raise InputError(
                f"a slow crossing with modes up to {np.abs(self.poles).max() / (2 * np.pi):.3g} "
                "Hz would take "
                "too many time steps",
                "Check the structure's units. Or raise the lowest speed, or give railway.max_frequency.",
            )

    def _cell_loads(self, model: ModalModel, rails: tuple[int, int], starts: Floats) -> Floats:
        """The cells lie evenly about the middle of the way, so that they serve for both directions."""
        first, last = starts[list(rails)].min(), starts[list(rails)].max() + self.length
        count = int((last - first) / self.cell) + 1
        edges = (first + last) / 2 + self.cell * (np.arange(count + 1) - count / 2)
        areas = sum(
            CubicSpline(model.stations, model.shapes[rail]).antiderivative()(
                np.clip(edges - starts[rail], 0, self.length)
            )
            for rail in rails
        )
        return np.diff(areas, axis=0) / (len(rails) * self.cell)

    def _route(self, loads: Floats, groups: list[Floats], places: Floats, track: int) -> Route:
        points = np.ascontiguousarray((np.vstack(groups) @ self._to_readings).T, np.float32)
        return Route(
            np.ascontiguousarray(loads @ self._to_loads),
            points,
            np.cumsum([0, *map(len, groups)]),
            places,
            track,
        )


class TrainCrossings:
    """One train on every route of a deck."""

    def __init__(self, deck: TrainDeck, offsets: Floats, loads: Floats) -> None:
        self.deck, self._way = deck, float(np.ptp(offsets)) + deck.length
        deck.require_size(float(np.ptp(offsets)))
        self._summed = [
            summed_loads(route.loads, (offsets - offsets.min()) / deck.cell, loads) for route in deck.routes
        ]

    def width(self, speeds: Floats) -> Floats:
        """The half-width of the sharpest resonance that can lie at each speed, as a share of that speed.

        Damping widens a resonance, and so does having few cycles in which to build up.
        """
        poles = self.deck.poles[self.deck.poles.imag > 0]
        cycles = np.outer(self._way / speeds, np.abs(poles) / (2 * np.pi))
        return np.hypot(poles.real / np.abs(poles), _SHARPNESS / cycles).min(axis=1)

    def peaks(self, speeds: Floats) -> tuple[Floats, Floats]:
        """Over all routes: (speeds, deck and sensors); and (speeds, 3), the deck's peak's x, y and track."""
        deck = self.deck
        travel = np.minimum(speeds * deck.longest_step, deck.length / _STEPS_ON_DECK)
        strides = np.maximum((travel / deck.cell + 1e-9).astype(np.int64), 1)
        steps = strides * deck.cell / speeds
        peaks, places = [], []
        for route, summed in zip(deck.routes, self._summed, strict=True):
            counts = (len(summed) / strides + deck.ringing_s / steps).astype(np.int64) + 2
            found, points = peak_accelerations(
                summed, deck.poles, deck.gains, strides, steps, counts, route.points, route.groups
            )
            peaks.append(found)
            places.append(np.column_stack([route.places[points[:, 0]], np.full(len(speeds), route.track)]))
        worst = np.array(peaks)[:, :, 0].argmax(axis=0)
        return np.max(peaks, axis=0), np.array(places)[worst, np.arange(len(speeds))]


def has_moving_ends(model: ModalModel, rails: Sequence[tuple[int, int]]) -> bool:
    loads = np.abs(model.shapes[np.array(rails)].mean(axis=1))
    return bool(loads[:, [0, -1]].max() > _MOVING_END * loads.max())


def _poles(model: ModalModel) -> tuple[Complexes, Complexes, NDArray[Any], Floats]:
    """The poles and their gains, and the matrices (modes, poles) that give their loads and readings."""
    if not model.dampers:
        ratios, omega = np.minimum(model.damping_ratios, _MOST_DAMPING), 2 * np.pi * model.frequencies_hz
        poles, same = omega * (-ratios + 1j * np.sqrt(1 - ratios**2)), np.eye(len(omega))
        return poles, poles / (1j * poles.imag), same, same
    # A complex shape reads both parts of its coordinate, so each pole comes twice.
    modes = complex_modes(model)
    return (
        np.tile(modes.poles, 2),
        np.append(modes.poles, 1j * modes.poles),
        np.tile(modes.participation.T, 2),
        np.hstack([modes.shapes.real, modes.shapes.imag]),
    )


def _points(model: ModalModel, shapes: CubicSpline, starts: Floats) -> tuple[Floats, Floats]:
    """The modes at even steps along every line, (points, modes), and each point's x and y."""
    # A mode that hardly moves the deck adds little to a peak, and needs fewer points to a wave.
    wavenumber = np.abs(shapes(model.stations, 1)).max() / np.abs(model.shapes).max()
    # An even number of steps has the middle, and the stations resolve every mode.
    steps = min(2 * int(wavenumber * model.length / _POINT_SPACING / 2 + 1), 2 * len(model.stations))
    along = np.linspace(0, model.length, steps + 1)
    places = np.column_stack([np.add.outer(starts, along).ravel(), model.tracks.repeat(len(along))])
    return shapes(along).reshape(len(places), -1), places


def _mirror_signs(loads: Floats) -> Floats | None:
    """1 for each mode that is symmetric along the way, -1 if antisymmetric; None if any is neither."""
    signs = np.where((loads * loads[::-1]).sum(axis=0) < 0, -1.0, 1.0)
    return signs if np.abs(loads[::-1] - signs * loads).max() <= _ALIKE * np.abs(loads).max() else None
