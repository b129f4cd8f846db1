"""The live load that reaches one rated section, in the stated model and at a posterior's draws."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from shm.assess.codes.distribution import distribution_factors
from shm.assess.cross_section import cross_section
from shm.assess.draws import models_at, with_sensors
from shm.assess.rating.envelope import Envelope
from shm.assess.rating.lanes import LaneLayout, centreline, design_layout, stations_of
from shm.assess.rating.loads import RatingLoad
from shm.bridges import build_model, type_of
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.crossings import ImpactResult
from shm.errors import InputError
from shm.records import Floats

#: A section is over a pier if its influence line's sagging area is under this share of its hogging area.
_OVER_PIER = 0.35
#: Of the span. An influence line that stays below it is that of a hinge or a free end.
_NO_MOMENT = 1e-6
#: Enough for a reduced model, whose static part does not come from its modes.
_MODES = 3


class SectionEffects:
    """`distribution` is None where the model shares the load out. Otherwise the model is one line girder."""

    def __init__(self, bridge: Bridge, name: str, distribution: float | None) -> None:
        self.bridge, self.name, self.section, self.distribution = (
            bridge,
            name,
            bridge.rating[name],
            distribution,
        )
        own = bridge.sensors[name]
        if own.x is None:
            raise InputError("a rated section needs a place", "Add its x.", place=f"sensors.{name}")
        self.x, whole = own.x, Sensor(quantity=own.quantity, x=own.x)
        self.sensor, self.layout = (
            (own, design_layout(bridge)) if distribution is None else (whole, centreline(bridge))
        )
        self._whole = influence_lines(bridge, whole, centreline(bridge), self.x)
        self.stations, lines = (
            influence_lines(bridge, own, self.layout, self.x) if distribution is None else self._whole
        )
        structure, line = bridge.require_structure(), self._whole[1][0]
        if own.quantity == "moment" and np.abs(line).max() < _NO_MOMENT * structure.length:
            remedy = 'Move its x into the span, or rate the shear there with quantity = "reaction".'
            raise InputError("the model has no moment here", remedy, place=f"sensors.{name}.x")
        sagging, hogging = (np.trapezoid(np.maximum(sign * line, 0), self._whole[0]) for sign in (1, -1))
        self.mostly_hogs = own.quantity == "moment" and bool(sagging < _OVER_PIER * hogging)
        self.sense = -1 if own.quantity == "moment" and (self.section.capacity < 0 or self.mostly_hogs) else 1
        if self.sense < 0 and hogging < _NO_MOMENT * sagging:
            remedy = "A negative capacity is for hogging. Give a positive one."
            raise InputError("traffic only sags this section", remedy, place=f"rating.{name}.capacity")
        self.lines = self.sense * lines
        nearest = int(np.abs(np.array(structure.support_positions) - self.x).argmin())
        is_inner_support = own.quantity == "reaction" and 0 < nearest < len(structure.spans)
        self.over_pier = is_inner_support or (self.sense < 0 and len(structure.spans) > 1)
        self.envelope = cache(lambda load: Envelope(load, self.stations, np.array([self.x])))

    def of_one_lane(self, load: RatingLoad, allowance: float | None = None) -> float:
        """On the whole cross-section: the axles alone, or with an `allowance` LL + IM."""
        stations, lines = self._whole
        envelope = Envelope(load, stations, np.array([self.x]))
        if allowance is None:
            return float(envelope.parts(self.sense * lines)[:, 0].max())
        return float(envelope.effect(self.sense * lines, allowance)[0])

    def live_load(self, load: RatingLoad, allowance: float, lines: Floats | None = None) -> float:
        effects = self.envelope(load).effect(self.lines if lines is None else lines, allowance)
        if self.distribution is not None:
            return self.distribution * float(effects[0])
        return self.layout.worst(effects, with_presence=self.section.multiple_presence)[0]

    def drawn_lines(self, centre: Bridge, draws: Sequence[Bridge]) -> list[Floats]:
        models = models_at(centre, draws, {self.name: self.sensor}, self.layout.tracks, _MODES)
        factors = [
            _lane_factors(draw, draw.sensors[self.name]) if self.distribution is None else {}
            for draw in draws
        ]
        return [
            self.sense * self.layout.lines(model, self.stations, own)
            for model, own in zip(models, factors, strict=True)
        ]


def _lane_factors(bridge: Bridge, sensor: Sensor) -> dict[str, float]:
    return dict.fromkeys(bridge.lanes, 1.0) | sensor.distribution if sensor.distribution else {}


def influence_lines(bridge: Bridge, sensor: Sensor, layout: LaneLayout, x: float) -> tuple[Floats, Floats]:
    """The stations, and the sensor's line for each place of the layout."""
    name = next((name for name, own in bridge.sensors.items() if own is sensor), "section")
    model = build_model(with_sensors(bridge, {name: sensor})).modal_model(layout.tracks, mode_count=1)
    stations = np.unique(np.r_[stations_of(model), x])
    return stations, layout.lines(model, stations, _lane_factors(bridge, sensor))


def is_whole_deck(bridge: Bridge, name: str) -> bool:
    """Whether the model's reading at a section is that of all the girders together."""
    sensor = bridge.sensors[name]
    is_single = len(type_of(bridge).girder_lines) == 1
    return not sensor.distribution and (is_single or (sensor.member is None and sensor.y == 0))


def stated_distribution(bridge: Bridge, name: str, impact: ImpactResult | None) -> tuple[float | None, str]:
    """The lanes that the section's girder carries, or None if the model is to say; and their source."""
    asked = bridge.rating[name].distribution
    if asked is None:
        return None, "the model's, for the whole deck" if is_whole_deck(bridge, name) else "the model's"
    if not isinstance(asked, str):
        return asked, "the engineer's"
    try:
        if asked == "measured":
            return _measured(bridge, bridge.rating[name].gauge, impact), "measured"
        return _by_formula(bridge, name, asked == "aashto_outer")
    except InputError as error:
        error.place = f"rating.{name}.distribution"
        raise


def _by_formula(bridge: Bridge, name: str, is_outer: bool) -> tuple[float, str]:
    sensor, girder = bridge.sensors[name], "outer" if is_outer else "inner"
    effect = "moment" if sensor.quantity == "moment" else "shear"
    factors = distribution_factors(cross_section(bridge, sensor.x))
    factor = next((factor for factor in factors if (factor.effect, factor.girder) == (effect, girder)), None)
    if factor is None or factor.one_lane is None or factor.more_lanes is None:
        remedy = f"{factor.note if factor else ''} Give the factor as a number.".strip()
        raise InputError(f"AASHTO's formulas give no factor for {effect} in this {girder} girder", remedy)
    lanes = factor.one_lane if bridge.assess.design_lanes == 1 else max(factor.one_lane, factor.more_lanes)
    return lanes, f"{factor.rule}, {girder} girder"


def _measured(bridge: Bridge, gauge: str | None, impact: ImpactResult | None) -> float:
    row = next((row for row in (impact.rows.values() if impact else ()) if gauge in row.sensors), None)
    if row is None or not row.superposed or gauge is None:
        remedy = "Put it in a [gauge_rows] table, and add crawls in which all that row's gauges work."
        raise InputError(f"no share was measured for gauge '{gauge}'", remedy)
    if row.doubts:
        remedy = "Correct the row's gauges or weights, or give a calculated distribution."
        raise InputError(f"the row's shares are not shares of the load: {'; '.join(row.doubts)}", remedy)
    needed = design_layout(bridge).most if bridge.assess.design_lanes else max(design_layout(bridge).most, 2)
    if sum(not trucks.overlap for trucks in row.superposed) < min(needed, 2):
        remedy = (
            "Crawl two lanes that lie side by side, or give assess.design_lanes = 1 for a one-lane bridge."
        )
        raise InputError("the crawls do not show what two trucks abreast do", remedy)
    return max(trucks.factor(gauge) for trucks in row.superposed)
