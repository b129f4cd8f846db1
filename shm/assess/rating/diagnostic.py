"""A diagnostic test's adjustment of a calculated rating, by section 8 of the Manual for Bridge Evaluation.

The calculated strain must be that of the rating's own model, under the load that the measured one is for. A
factor for two lanes, compared with the strain under one truck, would credit the bridge with a lane that
was empty.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from shm.assess.fatigue.damage import stress_per_unit
from shm.assess.rating.effects import SectionEffects, influence_lines
from shm.assess.rating.envelope import Envelope
from shm.assess.rating.lanes import own_lanes
from shm.assess.rating.loads import RatingLoad, truck
from shm.assess.rating.results import Adjustment
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.config.traffic.design_lanes import multiple_presence, side_by_side
from shm.crossings import ImpactResult
from shm.crossings.gauges.crawls import crawls_with
from shm.errors import InputError, listed

#: The greatest Kb from each T/W up, where the behaviour holds to 1.33 times the rating load. Unconfirmed.
_MOST_KB = ((0.7, 1.0), (0.4, 0.8), (0.0, 0.0))
#: Of the deck's length. Farther from the section, a gauge reads another moment.
_AT_THE_SECTION = 0.05
#: Composite action and end restraint seldom halve a strain. More is a gauge off the load's path, or an error.
_NOTABLE_KA = 1.0
_GIVE_STRAIN = (
    "Or give calculated_strain: that of the rating's model at the gauge, under the test truck in its lane."
)


def adjust(
    effects: SectionEffects, loads: Sequence[RatingLoad], impact: ImpactResult | None
) -> tuple[Adjustment | None, list[str]]:
    """The adjustment, if the section has a Kb, and warnings."""
    section, bridge = effects.section, effects.bridge
    if section.kb is None:
        return None, []
    try:
        vehicle, peaks = (
            _crawl_peaks(bridge, section.gauge, impact) if not section.measured_strain else (None, {})
        )
        vehicle = vehicle or max((run.vehicle for run in bridge.runs), default=None, key=_weight(bridge))
        calculated, measured = _strains(effects, vehicle, peaks)
    except InputError as error:
        error.place = error.place or f"rating.{effects.name}"
        raise
    ka = calculated / measured - 1
    tested = effects.of_one_lane(_test_truck(bridge, vehicle)) if vehicle else None
    ratios = {
        load.name: tested / effect for load in loads if tested and (effect := effects.of_one_lane(load, 0.0))
    }
    # Kb discounts a benefit that may not last up to the rating load. Nothing says that a shortfall would go.
    k = 1 + ka * (section.kb if ka > 0 else 1.0)
    adjustment = Adjustment(section.gauge, calculated, measured, ka, section.kb, k, ratios)
    return adjustment, [f"Section {effects.name}: {text}" for text in _doubts(effects, adjustment, impact)]


def _weight(bridge: Bridge) -> Callable[[str], float]:
    return lambda vehicle: sum(bridge.vehicles[vehicle].axle_loads)


def _test_truck(bridge: Bridge, name: str) -> RatingLoad:
    return truck(name, "test", bridge.vehicles[name].axle_loads, bridge.vehicles[name].axle_spacings)


def _crawl_peaks(
    bridge: Bridge, gauge: str | None, impact: ImpactResult | None
) -> tuple[str, dict[str | None, float]]:
    """The heaviest vehicle that crawled, and the gauge's static peak under it in each lane."""
    crawls = crawls_with(impact.runs, [gauge]) if impact and gauge else []
    if gauge is None or not any(np.isfinite(run.sensors[gauge].impact_factor) for run in crawls):
        raise InputError(
            f"no crawl gives a clear strain on gauge '{gauge}'", "Add one, or give measured_strain."
        )
    vehicle = max((run.vehicle for run in crawls), key=_weight(bridge))
    return vehicle, {run.lane: run.sensors[gauge].static_peak for run in crawls if run.vehicle == vehicle}


def _strains(
    effects: SectionEffects, vehicle: str | None, peaks: Mapping[str | None, float]
) -> tuple[float, float]:
    section, bridge = effects.section, effects.bridge
    if section.calculated_strain:
        return section.calculated_strain, section.measured_strain or max(peaks.values())
    if vehicle is None or not peaks:
        raise InputError("measured_strain does not say where the truck was", "Add calculated_strain.")
    load, lane = _test_truck(bridge, vehicle), max(peaks, key=peaks.__getitem__)
    gauge = bridge.sensors[section.gauge or ""]
    if section.section_modulus is None or effects.sensor.quantity != "moment":
        is_assumed = any(path.startswith(f"sensors.{section.gauge}.") for path in bridge.priors)
        if effects.distribution is not None or not gauge.is_predicted or is_assumed:
            raise InputError("the rating's own strain is not known", f"Add section_modulus. {_GIVE_STRAIN}")
        return _in_lane(effects, gauge, load, lane), peaks[lane]
    if (modulus := stress_per_unit(bridge, "strain")) is None:
        raise InputError("the girder's modulus is not known", f"Add assess.modulus. {_GIVE_STRAIN}")
    rigidity = modulus * section.section_modulus
    if effects.distribution is None:
        return _in_lane(effects, effects.sensor, load, lane) / rigidity, peaks[lane]
    return effects.distribution * effects.of_one_lane(load) / rigidity, _abreast(bridge, peaks)


def _in_lane(effects: SectionEffects, sensor: Sensor, load: RatingLoad, lane: str | None) -> float:
    """The stated model's greatest reading under one truck in a lane."""
    x = effects.x if sensor.x is None else sensor.x
    stations, lines = influence_lines(
        effects.bridge, sensor, own_lanes(effects.bridge, [lane] if lane else []), x
    )
    return float(Envelope(load, stations, np.array([x])).effect(np.vstack([lines, -lines]), 0.0).max())


def _abreast(bridge: Bridge, peaks: Mapping[str | None, float]) -> float:
    """The measured strain as a distribution factor counts it: the worst lanes, with multiple presence."""
    places = {lane: bridge.lanes[lane].y for lane in peaks if lane is not None}
    most = own_lanes(bridge).most if bridge.assess.design_lanes or bridge.deck_width else len(places) + 2
    sums = [
        multiple_presence(count) * sum(peaks[lane] for lane in group)
        for count in range(2, most + 1)
        for group in side_by_side(places, count)
    ]
    if most > 1 and not sums:
        raise InputError(
            "the distribution factor may be for two trucks abreast, and no two crawled lanes lie side "
            "by side",
            f"Give assess.design_lanes = 1 for a one-lane bridge. {_GIVE_STRAIN}",
        )
    return max(multiple_presence(1) * max(peaks.values()), *sums, 0.0)


def _doubts(effects: SectionEffects, found: Adjustment, impact: ImpactResult | None) -> list[str]:
    doubts = []
    if found.ka < 0:
        doubts.append(
            f"the test strained it {found.measured_strain / found.calculated_strain - 1:.0%} more than "
            f"calculated. That counts in full, so K is {found.k:.3f}, where 1 + Ka Kb would give "
            f"{1 + found.ka * found.kb:.3f}."
        )
    if found.ka > _NOTABLE_KA:
        doubts.append(
            f"the calculated strain is {1 + found.ka:.1f} times the measured one. Check that the truck "
            "crawled over this girder, and that the gauge is where the section modulus is taken."
        )
    beyond = [
        name
        for name, ratio in found.load_ratios.items()
        if found.kb > next(most for least, most in _MOST_KB if ratio >= least)
    ]
    if beyond and found.ka > 0:
        doubts.append(
            f"the test truck is too light compared with {listed(beyond, 12)} for a Kb of {found.kb:g}. "
            "The Manual's table, which is unconfirmed here, allows 0 below a T/W of 0.4, and 0.8 up to 0.7."
        )
    bridge = effects.bridge
    x = bridge.sensors[found.gauge].x if found.gauge else None
    is_apart = x is not None and abs(x - effects.x) > _AT_THE_SECTION * bridge.require_structure().length
    if is_apart and effects.section.section_modulus and not effects.section.calculated_strain:
        doubts.append(f"gauge {found.gauge} is not at the section, so its strain is not the one calculated.")
    for row in impact.rows.values() if impact else ():
        if found.gauge in row.sensors and row.doubts and found.ka > 0:
            doubts.append(
                f"K rests on gauge {found.gauge}, in a row whose strains do not add up to the load."
            )
    return doubts
