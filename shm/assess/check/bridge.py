"""All the code checks of a bridge file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from shm.assess.channels import check_positive
from shm.assess.check import serviceability
from shm.assess.check.allowances import compare_allowances
from shm.assess.check.deck import DeckResponse, deck_response
from shm.assess.check.intervals import rests_on_model, with_intervals
from shm.assess.check.responses import (
    Responses,
    add_runs,
    add_simulations,
    read_files,
    with_static_sensors,
    worst_comfort,
    worst_fatigue,
)
from shm.assess.check.results import MODELLED_FREQUENCY, CheckResult
from shm.assess.draws import PosteriorSource, prior_bridges, trusted_posterior
from shm.assess.fatigue.damage import stress_per_unit
from shm.config import Bridge
from shm.crossings.repeated import said_once
from shm.errors import InputError
from shm.units import GRAVITY, to_si

if TYPE_CHECKING:
    from shm.crossings import ImpactResult
    from shm.modal.identify import Excitation
    from shm.updating.likelihood.scalars import StoredObservation
    from shm.updating.results.netcdf import Posterior

#: Shares of `assess.speed` at which a crossing is predicted.
_SWEEP = np.linspace(0.25, 1.0, 16)
_FREQUENCIES_AGREE = 1.25
_SAME_MODE = 0.03  # an updated model's frequency lies this near the measured one
_AS_FOUND = "as found for this test"
Result = TypeVar("Result")


def assess_load_test(
    bridge: Bridge,
    impact: "ImpactResult",
    *,
    frequency_hz: float | None = None,
    damping_ratio: float | None = None,
    posterior: "PosteriorSource | None" = None,
) -> CheckResult:
    """The verdicts of a load test, given the first vertical mode or the test's update."""
    responses = Responses()
    bridge, learned, observed = _updated(bridge, posterior, responses)
    add_runs(responses, bridge, impact)
    if any(sensor.quantity == "acceleration" for sensor in bridge.sensors.values()):
        responses.motions = read_files(bridge, bridge.data_files)
    deck = deck_response(bridge) if bridge.structure else None
    fitted = _first_vertical(observed, deck)
    frequency, source = _frequency(bridge, deck, frequency_hz or fitted.get("frequency"), _AS_FOUND)
    result = _judge(bridge, responses, deck, frequency, source, damping_ratio or fitted.get("damping"))
    return _with_uncertainty(result, bridge, deck, learned)


def _updated(
    bridge: Bridge, posterior: "PosteriorSource | None", responses: Responses
) -> tuple[Bridge, "Posterior | None", Sequence["StoredObservation"]]:
    """The bridge with its updated structure, the posterior if it is sound, and what it measured.

    The stated road and vehicles stay: the runs reveal them for the test vehicle alone. A structure that
    names no deck has no spans to check, and is left out.
    """
    if bridge.structure and not bridge.structure.has_deck:
        responses.warnings.append("The structure names no deck, so the checks do not use its model.")
        return bridge.model_copy(update={"structure": None}), None, ()
    if posterior is None:
        return bridge, None, ()
    from shm.updating.results.netcdf import as_posterior

    stored = as_posterior(posterior)
    learned, warnings = trusted_posterior(bridge, stored)
    responses.warnings += warnings
    responses.accelerometers_disagree = stored.metadata.accelerometers_disagree
    if learned is not None:
        bridge = bridge.model_copy(update={"structure": learned.likeliest_bridge(bridge).structure})
    return bridge, learned, stored.metadata.observed


def _first_vertical(observed: Sequence["StoredObservation"], deck: DeckResponse | None) -> dict[str, float]:
    """What was measured of the first vertical mode. A truss or an arch often sways at a lower frequency."""
    mode: int | None = 0
    if deck is not None and deck.lower_modes:
        misses = {
            each.mode: abs(each.measured / deck.frequency_hz - 1)
            for each in observed
            if each.quantity == "frequency"
        }
        mode = min(misses, key=misses.__getitem__, default=None)
        if mode is None or misses[mode] > _SAME_MODE:
            return {}
    return {each.quantity: each.measured for each in observed if each.mode == mode}


def _with_uncertainty(
    result: CheckResult, bridge: Bridge, deck: DeckResponse | None, learned: "Posterior | None"
) -> CheckResult:
    result = replace(result, model="updated" if learned else "stated")
    if deck is None or not rests_on_model(result):
        return result
    draws = learned.bridges(bridge) if learned else prior_bridges(bridge)
    known_hz = None if result.is_frequency_modelled else result.frequency_hz
    return with_intervals(result, bridge, deck, draws, known_hz) if draws else result


def check_bridge(
    bridge: Bridge,
    *,
    vehicles: Iterable[str] = (),
    speeds: Iterable[float | str] = (),
    frequency_hz: float | None = None,
    seed: int = 0,
    posterior: "PosteriorSource | None" = None,
) -> CheckResult:
    """Impact factors beside their allowances; then serviceability, comfort and fatigue.

    The factors are measured if the bridge file has runs, and otherwise predicted for its vehicles. Giving
    `vehicles` or `speeds` asks for a prediction in any case. The first vertical frequency is
    `frequency_hz`, or `assess.frequency`, or the lowest in the data, or the model's.

    A prediction covers each lane and, by default, 16 speeds from a quarter of `assess.speed` up to it. On a
    random road it is the mean of 30 roads. If no sensor can be predicted, one is placed at each midspan. A
    factor is ignored if its static peak is under half of the greatest that the same vehicle gives that
    quantity in any lane: such a factor may be large, but the total response is small.

    With a `posterior`, the structure is the updated one and the frequency is the one that was fitted, as in
    that update's report. A check that rests on uncertain values has a 90 % interval, from 64 draws of
    the posterior or else of the priors.
    """
    check_positive(frequency_hz=frequency_hz)
    vehicles, asked = list(vehicles), [to_si(speed, "m/s") for speed in speeds]
    responses = Responses(motions=read_files(bridge, bridge.data_files))
    is_measured = bool(bridge.runs) and not (vehicles or asked)
    unmeasured = responses.motions[
        len(bridge.runs) * is_measured :
    ]  # the runs' warnings come with their factors
    responses.warnings += [warning for _, record in unmeasured for warning in record.warnings]
    bridge, learned, observed = _updated(bridge, posterior, responses)
    deck = deck_response(bridge) if bridge.structure else None
    fitted = _first_vertical(observed, deck)

    identified, damping = fitted.get("frequency"), fitted.get("damping")
    if responses.motions and not (posterior or frequency_hz or bridge.assess.frequency):
        identified, damping = _first_mode(bridge, responses, deck)
    frequency, source = _frequency(
        bridge, deck, identified, _AS_FOUND if posterior else "the lowest in the measurements"
    )
    if frequency_hz:
        frequency, source = frequency_hz, "as given"

    if is_measured:
        from shm.updating.impact import measure_records

        impact = measure_records(bridge, [record for _, record in responses.motions[: len(bridge.runs)]])
        add_runs(responses, bridge, impact)
        responses.warnings += said_once(bridge, impact)
    if vehicles or asked or (deck and bridge.vehicles and not responses.factors):
        if not (vehicles := vehicles or list(bridge.vehicles)):
            remedy = "Add a [vehicles.NAME] table, or give --vehicle HS20."
            raise InputError("there is no vehicle to drive at that speed", remedy, file=bridge.path)
        bridge = with_static_sensors(bridge)
        add_simulations(responses, bridge, vehicles, asked or (bridge.assess.speed * _SWEEP).tolist(), seed)
        if learned is not None:
            responses.warnings.append(
                "The predicted factors are for the updated structure on the stated road. `shm predict` "
                "gives them, with intervals, for the road roughness that the update estimated."
            )
    if bridge.footfall_runs or bridge.assess.traffic == "foot":
        responses.warnings.append(
            "Comfort under a crowd is not checked here, and can be far worse than under a few people. "
            "`shm footbridge` predicts it."
        )
    result = _judge(bridge, responses, deck, frequency, source, damping)
    return _with_uncertainty(result, bridge, deck, learned)


def _frequency(
    bridge: Bridge, deck: DeckResponse | None, found: float | None, how: str
) -> tuple[float | None, str | None]:
    choices = (
        (bridge.assess.frequency, "as the bridge file gives it"),
        (found, how),
        (deck.frequency_hz if deck else None, MODELLED_FREQUENCY),
    )
    return next(((float(value), source) for value, source in choices if value), (None, None))


def _first_mode(
    bridge: Bridge, responses: Responses, deck: DeckResponse | None
) -> tuple[float | None, float | None]:
    """The frequency and damping of the lowest mode that the vertical sensors show."""
    from shm.crossings.gauges.edge_modes import with_edge_modes_marked
    from shm.modal import identify_modes

    vertical = {name for name, sensor in bridge.sensors.items() if sensor.direction == "vertical"}
    records = [
        record.select(name for name in record.names if name in vertical) for _, record in responses.motions
    ]
    # Left to itself, the identification can take a long crawl for ambient vibration of the loaded bridge.
    kept = [number for number, record in enumerate(records) if record.channels]
    forced = len(bridge.runs) + len(bridge.footfall_runs)
    excitation: list[Excitation] = ["transient" if number < forced else "auto" for number in kept]
    remedy = "If the first vertical frequency is known, give assess.frequency."
    try:
        found = identify_modes([records[number] for number in kept], excitation=excitation)
    except InputError as error:
        responses.warnings.append(f"No frequency is measured: {error.cause}. {remedy}")
        return None, None
    if not (modes := tuple(mode for mode in with_edge_modes_marked(bridge, found).modes if not mode.local)):
        responses.warnings.append(f"The measurements show no mode. {remedy}")
        return None, None
    first = modes[0]
    if deck and abs(np.log(first.frequency_hz / deck.frequency_hz)) > np.log(_FREQUENCIES_AGREE):
        responses.warnings.append(
            f"The lowest measured mode, {first.frequency_hz:.3g} Hz, is used, but the model's is "
            f"{deck.frequency_hz:.3g} Hz: a mode was missed, or the model's deflections are wrong. {remedy}"
        )
    return first.frequency_hz, first.damping_ratio


def _judge(
    bridge: Bridge,
    responses: Responses,
    deck: DeckResponse | None,
    frequency_hz: float | None,
    frequency_source: str | None,
    damping_ratio: float | None,
) -> CheckResult:
    weight_ratio = (
        responses.heaviest_vehicle / (deck.total_mass_kg * GRAVITY)
        if deck and deck.total_mass_kg > 0
        else None
    )
    allowances = compare_allowances(bridge, frequency_hz, responses.factors, weight_ratio)
    comfort, fatigue = worst_comfort(bridge, responses, frequency_hz), worst_fatigue(bridge, responses)
    main_range = max((crossing.max_range for crossing in fatigue.values()), default=None)
    not_checked = {}
    if bridge.assess.traffic == "foot":
        not_checked["Dynamic allowances"] = 'For road and railway bridges only, and assess.traffic is "foot".'
    elif not responses.factors:
        not_checked["Impact factor"] = _why_no_factor(bridge)
    not_checked |= {allowance.title: allowance.note for allowance in allowances if allowance.value is None}

    def attempt(title: str, check: Callable[[DeckResponse], Result]) -> Result | None:
        if not bridge.assess.follows("us"):  # all of these are AASHTO's, or were written to go with it
            return None
        try:
            if deck is None:
                raise serviceability.NotChecked("Needs a [structure] table.")
            return check(deck)
        except serviceability.NotChecked as reason:
            not_checked[title] = str(reason)
            return None

    zhang = attempt("Zhang's frequency", lambda _: serviceability.zhang_frequency(bridge))
    deflections = attempt("Live-load deflection", lambda deck: serviceability.deflections(bridge, deck))
    vibration = attempt(
        "Darjani's criterion",
        lambda deck: serviceability.vibration(
            bridge, deck, frequency_hz or deck.frequency_hz, damping_ratio, main_range
        ),
    )
    if vibration and vibration.in_range and vibration.ringing is None:
        not_checked["Darjani's acceleration"] = "Needs assess.girders."
    bearing = attempt("Bearing ratio", lambda deck: serviceability.bearings(bridge, deck))
    if not comfort:
        not_checked["Comfort"] = (
            "Needs an acceleration sensor with [[runs]] or [[records]], or with x and a vehicle."
        )
    return CheckResult(
        basis=responses.basis if responses.factors else None,
        frequency_hz=frequency_hz,
        frequency_source=frequency_source,
        impact_factors=responses.factors,
        allowances=allowances,
        zhang_frequency_hz=zhang,
        deflections=deflections or (),
        serviceability=vibration,
        bearing=bearing,
        comfort=comfort,
        fatigue=fatigue,
        not_checked=not_checked | _fatigue_needs(bridge, bool(fatigue)),
        warnings=tuple(dict.fromkeys([*responses.warnings, *(deck.warnings if deck else ())])),
    )


def _why_no_factor(bridge: Bridge) -> str:
    if bridge.runs:
        return "Needs a run faster than a crawl, and a sensor with a static response, such as strain."
    if bridge.structure is None:
        return "Needs [[runs]], or a [structure] and a [vehicles.NAME] table."
    return "Needs [[runs]], a [vehicles.NAME] table, or --vehicle HS20."


def _fatigue_needs(bridge: Bridge, has_ranges: bool) -> dict[str, str]:
    settings = bridge.assess
    has_gauges = any(sensor.quantity == "strain" for sensor in bridge.sensors.values())
    if not has_ranges and has_gauges and stress_per_unit(bridge, "strain") is None:
        return {
            "Fatigue": "Needs assess.detail_category for a steel detail, or assess.modulus for stress alone."
        }
    if not has_ranges:
        return {"Fatigue": "Needs a strain or stress sensor with [[runs]], or with x and a vehicle."}
    missing = [
        f"assess.{key}" for key in ("detail_category", "trucks_per_day") if getattr(settings, key) is None
    ]
    return {"Fatigue life": f"Needs {' and '.join(missing)}."} if missing else {}
