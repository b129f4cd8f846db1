"""A footbridge's comfort, its greatest crowd, its lock-in and its remedy."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from shm.assess.draws import PosteriorSource, trusted_posterior
from shm.assess.footbridge import verdicts
from shm.assess.footbridge.cautions import cautions, slow_modes
from shm.assess.footbridge.damper_design import design_damper, over_range
from shm.assess.footbridge.plan import Plan, plan_for
from shm.assess.footbridge.ranges import ASSUMED, FrequencyRange, measured_ranges
from shm.assess.footbridge.resonance import is_damped
from shm.assess.footbridge.response import Response
from shm.assess.footbridge.results import DamperDesign, Detuning, FootbridgeResult
from shm.assess.footbridge.survey import HIGHEST_HZ
from shm.assess.footbridge.uncertainty import Models, models_of
from shm.assess.footbridge.verdicts import Responses
from shm.assess.footbridge.walkway import DeckMode
from shm.bridges.interface import about
from shm.config import Bridge
from shm.config.assessment import Assessment
from shm.config.footbridge import METHODS, Direction, check_density
from shm.errors import InputError, suggest
from shm.units import to_si

if TYPE_CHECKING:
    from shm.modal import FrequencyHistory

_DIRECTIONS: tuple[Direction, ...] = ("vertical", "lateral")
#: A damper heavier than the mode that it acts on is an input error, such as 2 for 2 %.
_MOST_MASS_RATIO = 0.5


def assess_footbridge(
    bridge: Bridge,
    posterior: "PosteriorSource | None" = None,
    *,
    densities: Iterable[float] = (),
    methods: Iterable[str] = (),
    comfort_class: int | None = None,
    width: float | str | None = None,
    crowd_mass: bool | None = None,
    size_dampers: bool = True,
    damper_mass_ratio: float | None = None,
    frequency_ranges: Iterable[Sequence[float]] = (),
    history: "FrequencyHistory | None" = None,
) -> FootbridgeResult:
    """Peak accelerations under people by HiVoSS, Setra and the UK annex, with the crowd that each allows.

    `densities` (people on each square metre), `methods`, `comfort_class`, `width` and `crowd_mass` replace
    the bridge file's. Intervals come from the `posterior`, or else from the priors.

    A damper is sized for each mode that may exceed a limit, or has `damper_mass_ratio` of the modal mass. It
    is then tried over the range of that mode's frequency: one of `frequency_ranges`, each a lower and an
    upper end in Hz; or that of a column of the `history`; or the model's own interval.
    """
    with about(bridge):
        bridge.require_structure()
        assess = _settings(bridge, list(densities), methods, comfort_class, width, crowd_mass)
        if damper_mass_ratio is not None and not 0 < damper_mass_ratio <= _MOST_MASS_RATIO:
            cause = f"a damper cannot have {damper_mass_ratio:g} times the modal mass"
            raise InputError(cause, "Give a share such as 0.02.")
        learned, warnings = trusted_posterior(bridge, posterior)
        assert assess.walkway_width is not None
        models = models_of(bridge, assess.walkway_width, learned)
        plan = plan_for(assess, models.best.area)
        with threadpool_limits(1):  # the matrices are tiny
            modes = list(_responses(models, plan))
            result = _judged(models, plan, modes, is_updated=learned is not None)
            frequencies = {each.best.mode.index: each.best.mode.frequency_hz for each in modes}
            ranges, unused = measured_ranges(frequencies, frequency_ranges, history)
            dampers, detuning = _remedies(result, modes, ranges, size_dampers, damper_mass_ratio)
    result = replace(result, dampers=dampers, detuning=detuning)
    warnings += [
        *models.survey.warnings,
        *cautions(result, bridge, plan),
        *unused,
    ]
    warnings += [
        f"Mode {index + 1} is at {frequencies[index]:.3g} Hz in the model, but at {moved.low:.3g} to "
        f"{moved.high:.3g} Hz on the bridge. The cases are for the model, so update it. Any damper is "
        "sized for the middle of that range."
        for index, moved in ranges.items()
        if not moved.holds(frequencies[index])
    ]
    return replace(result, warnings=tuple(dict.fromkeys(warnings)))


def _settings(
    bridge: Bridge,
    densities: Sequence[float],
    methods: Iterable[str],
    comfort_class: int | None,
    width: float | str | None,
    crowd_mass: bool | None,
) -> Assessment:
    """The `[assess]` table, with the caller's choices in it."""
    walkway = bridge.assess.walkway_width if width is None else to_si(width, "m")
    if walkway is None:
        deck = f" The deck is {bridge.deck_width:g} m wide." if bridge.deck_width else ""
        remedy = f'Add walkway_width = "3 m", say, under [assess], or give --width.{deck}'
        raise InputError("the walkway's width is missing", remedy, place="assess.walkway_width")
    if not 0 < walkway < np.inf:
        raise InputError(f"a walkway cannot be {walkway:g} m wide", "Give a width above zero.")
    names = (methods,) if isinstance(methods, str) else tuple(methods)
    for name in names:
        if name not in METHODS:
            raise InputError(f"there is no method '{name}'", suggest(name, METHODS))
    if comfort_class is not None and (not isinstance(comfort_class, int) or comfort_class < 1):
        raise InputError(
            f"there is no comfort class {comfort_class!r}", "Choose 1, for the most comfort, 2 or 3."
        )
    chosen: dict[str, Any] = {
        "densities": tuple(check_density(to_si(density, "")) for density in densities) or None,
        "methods": names or None,
        "comfort_class": comfort_class,
        "crowd_mass": crowd_mass,
    }
    table = bridge.assess.footbridge.model_copy(
        update={key: each for key, each in chosen.items() if each is not None}
    )
    return bridge.assess.model_copy(update={"walkway_width": walkway, "footbridge": table})


def _responses(models: Models, plan: Plan) -> Iterator[Responses]:
    """Of every mode that moves the walkway, and that lies in the guides' band in any draw."""
    walkways = models.best, *models.draws
    lowest = np.min([each.frequencies_hz for each in walkways], axis=0)
    moving = [(index, direction) for direction in _DIRECTIONS for index in models.best.moving(direction)]
    for index, direction in sorted(moving):
        if lowest[index] > HIGHEST_HZ:
            continue
        if not min(each.damping_ratios[index] for each in walkways) > 0:
            remedy = "Give its ratio. The least in the guides is 0.002, for steel."
            raise InputError("with no damping, resonance has no bound", remedy, place="structure.damping")
        best, *draws = (Response(DeckMode(each, index, direction), plan) for each in walkways)
        yield Responses(best, tuple(draws))


def _judged(models: Models, plan: Plan, modes: Sequence[Responses], *, is_updated: bool) -> FootbridgeResult:
    not_checked = models.survey.not_checked
    checked = [way for way in _DIRECTIONS if f"{way.capitalize()} comfort" not in not_checked]
    crowds = tuple(
        verdicts.greatest_crowd(
            [each for each in modes if each.best.mode.direction == way], plan, method, way
        )
        for way in checked
        for method in plan.crowd_methods
    )
    if "lateral" in checked and not plan.crowd_methods:
        not_checked = not_checked | {"Lateral comfort": "The chosen methods have no lateral load."}
    not_checked = not_checked | dict(slow_modes([each.best for each in modes]))
    lock_in = tuple(found for each in modes for found in verdicts.lock_ins(each))
    unconfirmed = [
        value for crowd in crowds for value in verdicts.unconfirmed(plan, crowd.method, crowd.direction)
    ]
    names = {"dallard": "Dallard's coefficient", "hivoss": "the acceleration at which lock-in starts"}
    unconfirmed += [names[each.method] for each in lock_in if each.is_unconfirmed]
    return FootbridgeResult(
        model="updated" if is_updated else "stated",
        walkway_width_m=models.best.width,
        walkway_area_m2=plan.area,
        comfort_class=plan.settings.comfort_class,
        modes=tuple(verdicts.describe(each, models) for each in modes),
        cases=tuple(case for each in modes for case in verdicts.cases(each)),
        greatest_crowds=crowds,
        lock_in=lock_in,
        dampers=(),
        detuning=(),
        not_checked=not_checked,
        unconfirmed=tuple(dict.fromkeys(unconfirmed)),
        warnings=(),
    )


def _remedies(
    result: FootbridgeResult,
    modes: Sequence[Responses],
    ranges: Mapping[int, FrequencyRange],
    size_dampers: bool,
    mass_ratio: float | None,
) -> tuple[tuple[DamperDesign, ...], tuple[Detuning, ...]]:
    """A given mass goes to the modes that need a damper, or else to the one that is nearest to its limit."""
    moved = [ranges.get(each.best.mode.index) or _own_range(each, result.model) for each in modes]
    used = [_utilisation(each, ranges.get(each.best.mode.index)) for each in modes]
    designs, detuning = [], []
    for responses, over, utilisation in zip(modes, moved, used, strict=True):
        mode, plan = responses.best.mode, responses.best.plan
        if (size_dampers and utilisation > 1) or (
            mass_ratio and (utilisation > 1 or utilisation == max(used))
        ):
            design, fitted = design_damper(responses, over, mass_ratio)
            designs.append(design)
            detuning.append(
                Detuning(
                    responses.number, mode.direction, "sized", over.source, over_range(fitted, plan, over)
                )
            )
        if (is_damped(mode) or mode.index in ranges) and utilisation > 0:
            points = over_range(mode, plan, over)
            detuning.append(
                Detuning(
                    responses.number,
                    mode.direction,
                    "installed" if is_damped(mode) else "none",
                    over.source,
                    points,
                )
            )
    return tuple(designs), tuple(detuning)


def _utilisation(responses: Responses, measured: FrequencyRange | None) -> float:
    """The greatest: at the best estimate, at the top of its interval, and over a measured range."""
    best = responses.best
    points = over_range(best.mode, best.plan, measured) if measured else ()
    high = responses.spread(Response.utilisation)[1] or 0.0
    return max(best.utilisation(), high, *(point.utilisation for point in points))


def _own_range(responses: Responses, model: str) -> FrequencyRange:
    hz = responses.best.mode.frequency_hz
    low, high = responses.spread(lambda draw: draw.mode.frequency_hz)
    least, most = hz * (1 - ASSUMED), hz * (1 + ASSUMED)
    # A frequency that was measured on one day is known far better than it holds through the year.
    if low is None or high is None or least <= low <= high <= most:
        return FrequencyRange(least, most, "assumed")
    return FrequencyRange(min(low, least), max(high, most), "posterior" if model == "updated" else "priors")
