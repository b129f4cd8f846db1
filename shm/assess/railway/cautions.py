"""When a highest speed cannot be given, and when it is less sure than it looks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from shm.assess.railway import rules
from shm.assess.railway.models import Models, structure_changes
from shm.assess.railway.notes import km_h, percent
from shm.assess.railway.results import RailwayResult
from shm.assess.railway.sweep import NEAR_MISS, Sweep
from shm.bridges import ModalModel
from shm.config.traffic.trains import HSLM_B
from shm.errors import listed
from shm.traffic.trains.deck import has_moving_ends
from shm.traffic.trains.search import Curve

if TYPE_CHECKING:
    from shm.updating.results.netcdf import Posterior

#: A frequency that was not measured is easily this far out, and a damper's tuning drifts as far.
_FREQUENCY_DOUBT = 0.05
#: Priors that leave the frequency a narrower interval than this share of it treat it as exact.
_EXACT_FREQUENCY = 0.02
#: A model this far from a known frequency has an error that scaling its stiffness may not correct.
_FAR_FROM_KNOWN = 0.1
#: A near miss is worth a word if it would cost this share of the speed.
_NOTABLE_DROP = 0.1
#: Of the peak along the tracks, for a sensor to read notably more.
_SENSOR_OVER_DECK = 1.05
#: In metres. A track further from the axis would twist a real deck.
_OFF_CENTRE = 0.5


def why_withheld(models: Models, *, has_failed: bool) -> str | None:
    band, frequencies = models.band, models.whole.frequencies_hz
    if has_failed:
        return "The update failed, so the model may not represent the bridge. Correct the update first."
    if band.is_complete:
        return None
    if frequencies[-1] < band.cutoff_hz or len(band.vertical) < rules.LEAST_MODES:
        return (
            f"The model's {len(frequencies)} modes end at {frequencies[-1]:.3g} Hz, short of the "
            "cut-off: the "
            "greatest of 30 Hz, 1.5 times the first vertical frequency and the third. Use more modes, or "
            "accept a lower cut-off with railway.max_frequency."
        )
    return (
        f"Modes below the cut-off of {band.cutoff_hz:.3g} Hz were left out. Keep them all, or accept a lower "
        "cut-off with railway.max_frequency."
    )


def cautions(
    sweep: Sweep, models: Models, learned: "Posterior | None", curves: Sequence[Curve], result: RailwayResult
) -> Iterator[str]:
    yield from _of_speeds(sweep, curves, result)
    yield from _of_damping(sweep, models, learned, result)
    yield from _of_frequency(sweep, models, learned, result)
    yield from _of_dampers(sweep, models, result)
    yield from _of_structure(sweep, models, result)
    yield from _of_trains(sweep)
    if learned:
        yield from _of_test_loads(sweep, learned)


def _of_speeds(sweep: Sweep, curves: Sequence[Curve], result: RailwayResult) -> Iterator[str]:
    usual_from = sweep.asked[0] if sweep.asked else sweep.settings.lowest_speed
    firsts = {name: train.first_over_m_s for name, train in result.trains.items() if train.first_over_m_s}
    if firsts and firsts[name := min(firsts, key=firsts.__getitem__)] < usual_from:
        sweep_start = (
            "the speeds asked for"
            if sweep.asked
            else f"the {km_h(usual_from)} at which the code's sweep starts"
        )
        yield f"{name} exceeds the limit already at {km_h(firsts[name])}, which is below {sweep_start}."
    if result.highest_speed_m_s:
        near = dict(
            zip(sweep.trains, (curve.kept_to(sweep.limit / NEAR_MISS) for curve in curves), strict=True)
        )
        name = min(near, key=near.__getitem__)
        is_near_verdict = result.keeps_limit and near[name] < (result.design_speed_m_s or 0.0)
        if is_near_verdict or near[name] < (1 - _NOTABLE_DROP) * result.highest_speed_m_s:
            yield (
                f"{name} comes near the limit at a lower speed. With {percent(NEAR_MISS - 1)} more response, "
                f"the limit would be kept only up to {km_h(near[name])}."
            )


def _of_damping(
    sweep: Sweep, models: Models, learned: "Posterior | None", result: RailwayResult
) -> Iterator[str]:
    rule, source, used = models.damping, result.damping_source, result.damping_ratio - result.added_damping
    if source == "code" and not rule.is_construction_known:
        yield (
            "The construction is not given, so the damping is that of steel, the lowest. Give "
            "railway.construction."
        )
    if source in ("structure", "given") and used > rule.least * (1 + 1e-9):
        yield (
            f"The damping of {percent(used)} is above the code's least, which is {percent(rule.least)} for "
            f"{rule.construction.replace('_', ' ')} construction. A resonance grows as damping falls."
            + " Give railway.construction to use the code's."
            * (not rule.is_construction_known and rule.yields)
        )
    if source not in ("measured", "fitted"):
        own = [mode.damping for mode in sweep.bridge.modes if mode.damping]
        own += [
            each.measured
            for each in (learned.metadata.observed if learned else ())
            if each.quantity == "damping"
        ]
        if learned or "damping" in sweep.bridge.require_structure().model_fields_set:
            own.append(float(models.whole.damping_ratios[models.band.first]))
        if min(own, default=np.inf) < used * (1 - 1e-9):
            yield (
                f"The {'update' if learned else 'bridge file'} has a damping of "
                f"{percent(min(own))}, below the "
                f"{percent(used)} that is used. If that is the bridge's, give it as railway.damping."
            )
    if learned and rule.yields and source not in ("measured", "fitted"):
        if structure_changes(sweep, learned):
            why = "The structure has changed since its modes were measured"
        else:
            why = "The update did not determine the first vertical mode's damping"
        whose = "the code's" if source == "code" else "another mode's"
        yield f"{why}, so {whose} damping is used."
    if source == "fitted" and models.measured.is_pressed_down:
        yield "The fitted damping lies at the low end of its prior, and may be lower still. Widen the prior."
    if source == "fitted" and rule.added:
        yield "No damping is added, since a ratio fitted to runs already includes the trains' suspensions."


def _of_frequency(
    sweep: Sweep, models: Models, learned: "Posterior | None", result: RailwayResult
) -> Iterator[str]:
    bridge, own = sweep.bridge, float(models.whole.frequencies_hz[models.band.first])
    known, highest, design = bridge.assess.frequency, result.highest_speed_m_s, result.design_speed_m_s
    if learned:
        if known and abs(known / result.frequency_hz - 1) > _FREQUENCY_DOUBT:
            yield (
                f"assess.frequency is {known:.3g} Hz, but the update's {result.frequency_hz:.3g} Hz is used."
            )
        if "peak_acceleration" not in learned.metadata.checked:
            yield (
                "No measured acceleration was fitted. Check the deck's mass: if it is too high, the peaks "
                "are too low."
            )
        return
    if bridge.has_measurements and not result.withheld:
        yield "The file's measurements are not used. Run `shm update`, and give its posterior."
    if known and abs(known / own - 1) > _FAR_FROM_KNOWN:
        yield (
            f"The model has {own:.3g} Hz where assess.frequency is {known:.3g} Hz. Its stiffness "
            "is scaled to "
            "match, but if the error is in its mass, the accelerations are wrong."
        )
    drawn = result.frequency_interval
    is_exact = drawn is None or drawn.low > (1 - _EXACT_FREQUENCY) * drawn.high
    if highest and result.limit_reached and is_exact:
        lowered = (1 - _FREQUENCY_DOUBT) * highest
        below = (
            ", which is below the design speed" if result.keeps_limit and lowered < (design or 0.0) else ""
        )
        yield (
            f"The frequency is taken as exact. If it were {percent(_FREQUENCY_DOUBT)} lower, the limit "
            f"would be kept only up to {km_h(lowered)}{below}."
            + " Give the stiffness a prior, or update the model."
            * (not known)
        )


def _of_dampers(sweep: Sweep, models: Models, result: RailwayResult) -> Iterator[str]:
    case = models.likeliest
    if not case.model.dampers or not result.highest_speed_m_s:
        return

    def kept_to(model: ModalModel) -> str:
        curves = list(sweep.curves(model, case.first_hz, draw_from=sweep.slowest))
        speed = min(
            min(curve.kept_to(sweep.limit) for curve in curves), max(curve.speeds[-1] for curve in curves)
        )
        return f"up to {km_h(speed)}" if speed else "at no speed"

    lower, higher = (
        kept_to(replace(case.model, frequencies_hz=case.model.frequencies_hz * (1 + sign * _FREQUENCY_DOUBT)))
        for sign in (-1, 1)
    )
    yield (
        f"The result rests on tuned mass dampers. Without them the limit is kept "
        f"{kept_to(replace(case.model, dampers=(), damper_modes=None))}. With the deck's frequencies "
        f"{percent(_FREQUENCY_DOUBT)} lower it is kept {lower}, and with them as much higher, {higher}."
    )


def _of_structure(sweep: Sweep, models: Models, result: RailwayResult) -> Iterator[str]:
    band, model = models.band, models.likeliest.model
    if band.cutoff_hz < band.code_hz:
        yield (
            f"Modes are cut off at {band.cutoff_hz:.3g} Hz, and the code asks for "
            f"{band.code_hz:.3g} Hz or more."
        )
    if max(map(abs, sweep.tracks)) > _OFF_CENTRE and not np.ptp(models.whole.shapes, axis=0).any():
        yield (
            "A track lies off the centreline, but the model cannot twist. Torsion would add to the "
            "acceleration."
        )
    if any(has_moving_ends(model, sweep.rails(model, train)) for train in sweep.trains.values()):
        yield (
            "The deck's ends move, so each axle arrives as an impact, which a real rail softens. "
            "That overstates the acceleration."
            + " Give railway.sleeper_spacing."
            * (not result.sleeper_spacing_m)
        )
    if sweep.bridge.require_structure().radius:
        yield (
            "The deck is curved. Cant is taken to balance the centrifugal force, so both rails are "
            "loaded alike."
        )
    louder = {
        name: None
        for train in result.trains.values()
        for name, sensor in train.sensors.items()
        if sensor.peak > max(_SENSOR_OVER_DECK * train.peak, result.limit)
    }
    if louder:
        yield (
            f"At {listed(list(louder))} the acceleration exceeds the limit, and is greater than "
            "at any rail or "
            "girder. This does not limit the speed: check whether track or ballast lies there."
        )


def _of_trains(sweep: Sweep) -> Iterator[str]:
    trains, shortest = sweep.trains, min(sweep.spans)
    if shortest < rules.HSLM_B_BELOW_M and all(train.preset != HSLM_B for train in trains.values()):
        yield (
            f"A simple span under {rules.HSLM_B_BELOW_M:g} m is checked with HSLM-B, which was "
            "not run. Add a "
            'vehicle with preset = "HSLM-B", axle_count and axle_spacing.'
        )
    if sprung := [name for name, train in trains.items() if train.model != "forces"]:
        yield f"The springs of {listed(sprung)} are left out: only the axle loads are used."
    slower = [
        name for name, train in trains.items() if sweep.asked and sweep.fastest(train) < sweep.asked[-1]
    ]
    if slower:
        yield (
            f"For {listed(slower)} the search ends below the speeds asked for, at "
            f"{sweep.settings.speed_factor:g} times the train's own top_speed."
        )
    if len(sweep.tracks) < len({lane.y for lane in sweep.bridge.lanes.values()}):
        yield "Only one track was loaded. The speed may be lower on another."


def _of_test_loads(sweep: Sweep, learned: "Posterior") -> Iterator[str]:
    """Runs weigh the bridge against their trains, and a passing train is seldom as heavy as its type."""
    unweighed = [
        name
        for name in learned.metadata.vehicles
        if name in sweep.bridge.vehicles
        and sweep.bridge.vehicles[name].is_train
        and not any(path.startswith(f"vehicles.{name}.axle_loads") for path in learned.parameters)
    ]
    if unweighed:
        yield (
            f"The update took the axle loads of {listed(unweighed)} as exact. If they were lighter, these "
            "accelerations are too low. Unless they were weighed, give "
            f"vehicles.{unweighed[0]}.axle_loads a prior."
        )
