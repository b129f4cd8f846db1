"""Which trains run, on which tracks and at which speeds; and their peaks on one model of the bridge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shm.assess.railway import rules
from shm.bridges import ModalModel, type_of
from shm.config import Bridge
from shm.config.railway import DEFECT_SHARES, Railway
from shm.config.traffic.presets import PRESETS, preset_name
from shm.config.traffic.roads import Lane
from shm.config.traffic.trains import HSLM_A
from shm.config.traffic.vehicles import Vehicle
from shm.criteria import limit_for
from shm.errors import InputError
from shm.records import Floats
from shm.traffic.convoys import find_vehicle
from shm.traffic.trains.deck import TrainCrossings, TrainDeck
from shm.traffic.trains.search import Curve, search_speeds
from shm.traffic.vehicles import spread_over_sleepers, wheel_tracks

#: The search starts here, in m/s, and not at the code's 40: a long span resonates below that.
SLOWEST = 10.0
#: The search goes on to the design speed of this line speed, in m/s: few lines are faster than 350 km/h.
FASTEST_LINE = 350 / 3.6
#: A resonance within this factor of the limit is a near miss. Damping is seldom known better.
NEAR_MISS = 1.1
#: Of a peak: in the curves that are shown, and in a draw, whose own scatter is far greater.
_TOLERANCE, _DRAW_TOLERANCE = 0.001, 0.01
_ALL_HSLM_A = ("hslm", "hslma")


def is_railway(bridge: Bridge) -> bool:
    return bridge.railway is not None or bridge.assess.traffic == "rail"


def chosen_trains(bridge: Bridge, names: Sequence[str]) -> dict[str, Vehicle]:
    """The named trains. By default HSLM-A, and a railway bridge's own vehicles that are no ready trucks."""
    if not names:
        own = {name: each for name, each in bridge.vehicles.items() if each.preset not in PRESETS}
        trains = chosen_trains(bridge, ["HSLM-A"])
        return trains | {
            name: each for name, each in own.items() if is_railway(bridge) and each not in trains.values()
        }
    trains = {}
    for name in names:
        if name in bridge.vehicles:
            trains[name] = bridge.vehicles[name]
        elif name in bridge.convoys:
            remedy = "Give the train as one vehicle, with its cars."
            raise InputError(f"'{name}' is a convoy, and not a train", remedy, file=bridge.path)
        elif "".join(filter(str.isalnum, name)).lower() in _ALL_HSLM_A:
            trains |= {ready: find_vehicle(bridge, ready) for ready in HSLM_A}
        else:
            ready = preset_name(name) or preset_name(f"HSLM-{name}") or name
            trains[ready] = find_vehicle(bridge, ready)
    return trains


@dataclass(frozen=True, eq=False)
class Sweep:
    """All that the check takes as given, whatever the model. Speeds are in m/s."""

    bridge: Bridge
    settings: Railway
    trains: dict[str, Vehicle]
    #: The lanes' names for each track's y. Lanes that differ only in direction are one track.
    tracks: dict[float, list[str | None]]
    #: The speeds that the user asked for, rising.
    asked: tuple[float, ...]

    @classmethod
    def of(
        cls,
        bridge: Bridge,
        settings: Railway,
        trains: Sequence[str],
        lane: str | None,
        asked: Sequence[float],
    ) -> "Sweep":
        tracks: dict[float, list[str | None]] = {}
        for name in [bridge.lane_name(lane)] if lane is not None or not bridge.lanes else bridge.lanes:
            tracks.setdefault(bridge.lane(name).y, []).append(name)
        return cls(bridge, settings, chosen_trains(bridge, trains), tracks, tuple(sorted(set(asked))))

    @property
    def criterion(self) -> str:
        return "en1990_ballasted" if self.settings.ballast else "en1990_direct"

    @property
    def limit(self) -> float:
        return limit_for(self.criterion, settings=self.bridge.assess).value

    @property
    def spans(self) -> tuple[float, ...]:
        """The candidates for the L of the code's formulas."""
        return (self.settings.span,) if self.settings.span else self.bridge.require_structure().spans

    @property
    def design_speed(self) -> float | None:
        return self.settings.line_speed and self.settings.speed_factor * self.settings.line_speed

    @property
    def slowest(self) -> float:
        tops = [each.top_speed / 2 for each in self.trains.values() if each.top_speed]
        return min(SLOWEST, self.settings.lowest_speed, self.design_speed or SLOWEST, *self.asked, *tops)

    def fastest(self, train: Vehicle) -> float:
        """Where a train's search ends."""
        if train.top_speed:
            return self.settings.speed_factor * train.top_speed
        return max(self.settings.speed_factor * FASTEST_LINE, self.design_speed or 0.0, *self.asked)

    def peak_range(self, train: Vehicle) -> tuple[float, float]:
        """The speeds over which a train's peak is given: those asked for, or all up to the design speed."""
        fastest = self.fastest(train)
        if self.asked and self.asked[0] <= fastest:
            return self.asked[0], min(self.asked[-1], fastest)
        return self.slowest, min(self.design_speed or fastest, fastest)

    @property
    def lines(self) -> list[float]:
        """The y of the lines searched for the peak: every rail, loaded or not, and every girder."""
        kind = type_of(self.bridge)
        if kind.is_planar:
            return [0.0]
        lanes = list(self.bridge.lanes.values()) or [Lane()]
        rails = {y for lane in lanes for train in self.trains.values() for y in wheel_tracks(train, lane)}
        return sorted(rails | {y for name, y in kind.girder_lines.items() if name is not None})

    def defect_factors(self, frequency_hz: float, speeds: Floats) -> Floats:
        chosen = self.settings.track_defects
        if not isinstance(chosen, str):
            return np.full(len(speeds), chosen)
        increments = [rules.track_defect_increment(span, frequency_hz, speeds) for span in self.spans]
        return 1 + DEFECT_SHARES[chosen] * np.max(increments, axis=0)

    def curves(
        self, model: ModalModel, first_hz: float, *, draw_from: float | None = None, scale: float = 1.0
    ) -> Iterator[Curve]:
        """Each train's peaks, times `scale`. Those of a draw start at `draw_from`, and are less fine."""
        is_draw, slowest = draw_from is not None, draw_from or self.slowest
        decks: dict[tuple[tuple[int, int], ...], TrainDeck] = {}
        for train in self.trains.values():
            if (rails := self.rails(model, train)) not in decks:
                decks[rails] = TrainDeck(model, rails, slowest, self._sensor_factors(model))
            axles = np.array(train.offsets), np.array(train.axle_loads)
            if self.settings.sleeper_spacing:
                axles = spread_over_sleepers(*axles, self.settings.sleeper_spacing)
            between, fastest = self.peak_range(train), self.fastest(train)
            marks = (*between, self.design_speed or fastest, *(() if is_draw else self.asked))
            yield search_speeds(
                TrainCrossings(decks[rails], *axles),
                [slowest, fastest, *(speed for speed in marks if slowest < speed < fastest)],
                usual_from=self.settings.lowest_speed,
                peak_between=between,
                levels=[self.limit] if is_draw else [self.limit, self.limit / NEAR_MISS],
                factor=lambda speeds: scale * self.defect_factors(first_hz, speeds),
                tolerance=_DRAW_TOLERANCE if is_draw else _TOLERANCE,
                for_plot=not is_draw,
            )

    def rails(self, model: ModalModel, train: Vehicle) -> tuple[tuple[int, int], ...]:
        """The model's lines on which this train's rails lie, for each track."""

        def nearest(y: float) -> int:
            return int(np.abs(model.tracks - y).argmin())

        pairs = (wheel_tracks(train, Lane(y=y)) for y in self.tracks)
        return tuple((nearest(right), nearest(left)) for right, left in pairs)

    def _sensor_factors(self, model: ModalModel) -> Floats:
        """(tracks, sensors): the greatest distribution factor among each track's lanes."""
        shares = [self.bridge.sensors[name].distribution for name in model.sensors]
        return np.array(
            [
                [max(each.get(lane or "", 1.0) for lane in lanes) for each in shares]
                for lanes in self.tracks.values()
            ]
        )
