"""The responses that a check judges, measured or predicted, and the worst of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from shm.assess.check.allowances import site_of
from shm.assess.check.results import CrossingFatigue, GreatestImpact, SensorComfort
from shm.assess.comfort.assessment import ChannelComfort, assess_comfort
from shm.assess.comfort.measures import Measures
from shm.assess.comfort.verdict import severity
from shm.assess.fatigue.damage import assess_fatigue, stress_per_unit
from shm.bridges import type_of
from shm.config import Bridge
from shm.config.measurements import DataFile
from shm.config.sensors import Sensor
from shm.crossings.gauges.summary import well_loaded
from shm.crossings.governing import governing
from shm.crossings.signals import WITH_STATIC_PART
from shm.errors import InputError
from shm.records import Channel, Record
from shm.units import FOOT

if TYPE_CHECKING:
    from shm.crossings import ImpactResult
    from shm.traffic.results import Simulation

_DISAGREE = "The accelerometers disagree with the strain gauges. Check their units, calibration and places."


@dataclass(frozen=True)
class _Candidate:
    sensor: str
    vehicle: str
    static_peak: float
    impact: GreatestImpact


@dataclass
class Responses:
    basis: Literal["measured", "predicted"] | None = None
    factors: dict[str, GreatestImpact] = field(default_factory=dict)
    #: Single crossings for fatigue, and any records for comfort, each after the name of its case.
    crossings: list[tuple[str, Record]] = field(default_factory=list)
    motions: list[tuple[str, Record]] = field(default_factory=list)
    heaviest_vehicle: float = 0.0
    accelerometers_disagree: bool = False
    warnings: list[str] = field(default_factory=list)

    def keep_governing(self, candidates: Sequence[_Candidate]) -> None:
        """Keep each sensor's greatest factor, of those under which it carries much of a vehicle's load."""
        valid = [
            candidate
            for candidate in candidates
            if np.isfinite(candidate.static_peak + candidate.impact.impact_factor)
        ]
        peaks = {candidate: candidate.static_peak for candidate in valid}
        kinds = {candidate: (candidate.vehicle, candidate.impact.quantity) for candidate in valid}
        for candidate in sorted(
            governing(peaks, kinds), key=lambda candidate: candidate.impact.impact_factor
        ):
            self.factors[candidate.sensor] = candidate.impact
        self.factors = dict(sorted(self.factors.items()))


def add_runs(responses: Responses, bridge: Bridge, impact: "ImpactResult") -> None:
    """Crawls give no factor, and a flagged run is not the vehicle that it claims to be."""
    candidates = []
    for run in impact.runs:
        if run.flagged:
            continue
        responses.crossings.append((run.file, run.passage.record))
        responses.heaviest_vehicle = max(
            responses.heaviest_vehicle, sum(bridge.vehicles[run.vehicle].axle_loads)
        )
        for name in [] if run.crawl else [name for name in impact.governing_sensors if name in run.sensors]:
            sensor, quantity = run.sensors[name], bridge.sensors[name].quantity
            greatest = GreatestImpact(float(sensor.impact_factor), quantity, run.file, run.speed_m_s)
            candidates.append(_Candidate(name, run.vehicle, sensor.static_peak, greatest))
    responses.keep_governing(candidates)
    # A mean across the deck hides its worst girder, so every gauge that carries much of the load is judged.
    for run, name in well_loaded(bridge, impact.runs):
        factor, gauge = float(run.sensors[name].impact_factor), impact.gauges.get(name)
        if name not in responses.factors or factor >= responses.factors[name].impact_factor:
            alone = gauge.amplification if gauge and np.isfinite(gauge.amplification) else None
            quantity = bridge.sensors[name].quantity
            responses.factors[name] = GreatestImpact(factor, quantity, run.file, run.speed_m_s, alone)
    if responses.factors:
        responses.basis = "measured"


def read_files(bridge: Bridge, entries: Iterable[DataFile]) -> list[tuple[str, Record]]:
    from shm.readers import read_sensors

    return [(entry.file, read_sensors(bridge, entry)) for entry in entries]


def with_static_sensors(bridge: Bridge) -> Bridge:
    """The bridge with sensors in the middle of each span, unless it predicts a static response already."""
    if any(sensor.is_predicted and sensor.quantity in WITH_STATIC_PART for sensor in bridge.sensors.values()):
        return bridge
    structure = bridge.require_structure()
    kind = type_of(bridge)
    added = {
        f"span {number} {member or ''} {quantity}".replace("  ", " "): Sensor.model_validate(
            {"quantity": quantity, "x": start + span / 2, "member": member}
        )
        for number, (start, span) in enumerate(
            zip(structure.support_positions, structure.spans, strict=False), 1
        )
        for member in kind.girder_lines
        for quantity in kind.span_quantities
    }
    return bridge.model_copy(update={"sensors": added | bridge.sensors})


def add_simulations(
    responses: Responses, bridge: Bridge, vehicles: Sequence[str], speeds: Sequence[float], seed: int
) -> None:
    """Each vehicle in each lane. On a random road a factor is the mean over the roads."""
    from shm.traffic.convoys import line_up
    from shm.traffic.simulation import simulate

    responses.basis = "predicted"
    has_measured_motion = any(
        channel.quantity == "acceleration" for _, record in responses.motions for channel in record.channels
    )
    candidates: list[_Candidate] = []
    for vehicle in vehicles:
        lanes = () if vehicle in bridge.convoys else tuple(bridge.lanes)  # a convoy has its own
        for lane in lanes or (None,):
            simulation = simulate(bridge, vehicle, speed=speeds, lane=lane, seed=seed)
            loads = (sum(member.vehicle.axle_loads) for member in line_up(bridge, vehicle, lane)[1])
            responses.heaviest_vehicle = max(responses.heaviest_vehicle, *loads)
            responses.warnings += simulation.warnings
            for name, response in simulation.sensors.items():
                worst = int(response.peaks.mean(axis=1).argmax())
                case = _case(simulation, worst)
                if response.static_peak:
                    factor = float(response.peaks[worst].mean() / response.static_peak - 1)
                    greatest = GreatestImpact(factor, response.quantity, case, float(speeds[worst]))
                    candidates.append(_Candidate(name, vehicle, response.static_peak, greatest))
                if response.quantity in ("strain", "stress"):
                    responses.crossings.append((case, _replay(simulation, name, worst)))
                elif response.quantity == "acceleration" and not has_measured_motion:
                    responses.motions.append((case, _replay(simulation, name, worst)))
    responses.keep_governing(candidates)
    if not (bridge.road.level or bridge.road.profile or bridge.road.bumps):
        responses.warnings.append(
            "The factors are predicted on a smooth road, and will be greater on a real one. "
            "Give road.roughness."
        )


def _case(simulation: "Simulation", speed: int) -> str:
    lanes = "".join(f", lane {lane}" for lane in simulation.lanes)
    return f"a simulation of {simulation.vehicle} at {3.6 * simulation.speeds_m_s[speed]:.0f} km/h{lanes}"


def _replay(simulation: "Simulation", name: str, speed: int) -> Record:
    """A sensor's history on the road that gives the median peak, after a moment of rest."""
    response = simulation.sensors[name]
    history = simulation.history(speed, int(np.argsort(response.peaks[speed])[simulation.roads // 2]))
    rate = 1 / float(history.time_s[1] - history.time_s[0])
    values = np.concatenate([np.zeros(round(0.3 * rate)), history.values[name]])
    return Record((Channel(name, values, response.quantity),), rate)


def worst_comfort(
    bridge: Bridge, responses: Responses, frequency_hz: float | None
) -> dict[str, SensorComfort]:
    found: dict[str, dict[str, ChannelComfort]] = {}
    for case, record in responses.motions:
        names = [channel.name for channel in record.channels if channel.quantity == "acceleration"]
        if not names:
            continue
        directions = {name: bridge.sensors[name].direction for name in names}
        try:
            result = assess_comfort(
                record, directions=directions, settings=bridge.assess, frequency_hz=frequency_hz
            )
        except InputError as error:
            error.file = error.file or bridge.path
            raise
        responses.warnings += [
            f"{case}: {warning}" for warning in result.warnings if warning not in record.warnings
        ]
        for name, channel in result.channels.items():
            found.setdefault(name, {})[case] = channel
    worst = {name: _worst_of(cases) for name, cases in found.items()}
    if worst and responses.accelerometers_disagree:
        responses.warnings.append(f"No comfort criterion can be called met. {_DISAGREE}")
        return {name: _without_passes(comfort) for name, comfort in worst.items()}
    return worst


def _without_passes(comfort: SensorComfort) -> SensorComfort:
    verdicts = {
        name: verdict if verdict.passed is False else replace(verdict, passed=None, band="", note=_DISAGREE)
        for name, verdict in comfort.criteria.items()
    }
    return replace(comfort, criteria=verdicts)


def _worst_of(cases: dict[str, ChannelComfort]) -> SensorComfort:
    first = next(iter(cases.values()))
    greatest = {
        key.name: float(np.fmax.reduce([getattr(channel, key.name) for channel in cases.values()]))
        for key in fields(Measures)
    }
    greatest["measured_s"] = sum(channel.measured_s for channel in cases.values())
    files = {
        name: max(cases, key=lambda case: severity(cases[case].criteria[name])) for name in first.criteria
    }
    verdicts = {name: cases[case].criteria[name] for name, case in files.items()}
    return SensorComfort(first.direction, Measures(**greatest), verdicts, files)


def worst_fatigue(bridge: Bridge, responses: Responses) -> dict[str, CrossingFatigue]:
    settings, modulus = bridge.assess, stress_per_unit(bridge, "strain")
    worst: dict[str, tuple[float, CrossingFatigue]] = {}
    for case, record in responses.crossings:
        names = [
            channel.name for channel in record.channels if stress_per_unit(bridge, channel.quantity or "")
        ]
        if not names:
            continue
        result = assess_fatigue(
            record.select(names),
            category=settings.detail_category,
            modulus=modulus,
            trucks_per_day=settings.trucks_per_day or 1.0,
            crossings=1,
        )
        for name, channel in result.channels.items():
            cubed_sum = channel.equivalent_cycles * channel.max_range**3
            life = channel.categories.get(settings.detail_category or "")
            if cubed_sum > worst.get(name, (0.0,))[0]:
                worst[name] = (
                    cubed_sum,
                    CrossingFatigue(
                        case=case,
                        max_range=channel.max_range,
                        equivalent_cycles=channel.equivalent_cycles,
                        code_cycles=_code_cycles(bridge, bridge.sensors[name]),
                        damage=channel.damage,
                        below_threshold=life.below_threshold if life else None,
                        life_years=channel.life_years if settings.trucks_per_day else None,
                    ),
                )
    return {name: crossing for name, (_, crossing) in worst.items()}


def _code_cycles(bridge: Bridge, sensor: Sensor) -> float | None:
    """AASHTO's cycles for each truck, from Darjani (2013), Table 5.2."""
    site = site_of(bridge, x=sensor.x)
    if site.span is None or not bridge.assess.follows("us"):
        return None
    return 2.0 if site.span <= 40 * FOOT else 1.5 if site.at_pier else 1.0
