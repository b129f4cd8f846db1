"""From the modes' responses, at the best estimate and at each draw, to results with intervals."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shm.assess.footbridge import lock_in, streams
from shm.assess.footbridge.plan import CRITERIA, Load, Plan
from shm.assess.footbridge.resonance import is_damped
from shm.assess.footbridge.response import Response
from shm.assess.footbridge.results import Case, GreatestCrowd, LockIn, LockInMethod, WalkwayMode
from shm.assess.footbridge.uncertainty import Models
from shm.config.footbridge import Direction, Method
from shm.criteria import LOCK_IN_ACCELERATION, UNCONFIRMED

BOUNDS = (0.05, 0.95)


def bounds(values: Sequence[float]) -> tuple[float, float] | tuple[None, None]:
    """A bound is infinite where it would lie between a finite value and an infinite one."""
    if not len(values):
        return None, None
    with np.errstate(invalid="ignore"):
        low, high = np.nan_to_num(np.quantile(values, BOUNDS), nan=np.inf, posinf=np.inf).tolist()
    return low, high


@dataclass(frozen=True, eq=False)
class Responses:
    """One mode in one direction."""

    best: Response
    draws: tuple[Response, ...]

    @property
    def number(self) -> int:
        return self.best.mode.index + 1

    def spread(self, value: Callable[[Response], float]) -> tuple[float, float] | tuple[None, None]:
        return bounds([value(draw) for draw in self.draws])


def describe(responses: Responses, models: Models) -> WalkwayMode:
    mode = responses.best.mode
    low, high = responses.spread(lambda draw: draw.mode.frequency_hz)
    return WalkwayMode(
        mode=responses.number,
        kind=models.survey.kinds[mode.index],
        direction=mode.direction,
        frequency_hz=mode.frequency_hz,
        frequency_low_hz=low,
        frequency_high_hz=high,
        damping_ratio=mode.damping_ratio,
        damping_source=models.damping_sources[mode.index],
        damping_with_dampers=float(responses.best.empty.damping_ratios[0]) if is_damped(mode) else None,
        modal_mass_kg=mode.modal_mass,
        x=float(mode.walkway.x[mode.antinode[1]]),
        y=float(mode.walkway.y[mode.antinode[0]]),
    )


def cases(responses: Responses) -> list[Case]:
    """Those of the methods that load the mode, or lock it in, at any of their densities."""
    best = responses.best
    found = [_case(responses, load) for load in best.plan.loads_on(best.mode.direction)]
    loading = {
        case.method for case in found if case.peak or case.high or case.peak_on_empty_deck or not case.passed
    }
    return [case for case in found if case.method in loading]


def _case(responses: Responses, load: Load) -> Case:
    best, density = responses.best, load.density or 0.0
    plan, direction = best.plan, best.mode.direction
    peak, limit, scale = best.peak(load), best.limit(load.method), plan.scale(load.method, direction)
    frequency, ratio, mass = best.state(load)
    low, high = responses.spread(lambda draw: draw.peak(load))

    def utilisation(response: Response) -> float:
        return max(response.peak(load) / limit, density / response.unstable_density(load.method))

    used = [utilisation(best), *(bound for bound in responses.spread(utilisation) if bound is not None)]
    comfort_class = scale.band(peak) if scale else None
    return Case(
        method=load.method,
        direction=direction,
        mode=responses.number,
        frequency_hz=frequency,
        damping_ratio=ratio,
        density=load.density,
        people=load.people,
        traffic_class=load.traffic_class,
        peak=peak,
        low=low,
        high=high,
        counts_crowd_mass=mass > best.mode.modal_mass,
        peak_on_empty_deck=best.peak_on_empty_deck(load),
        comfort_class=comfort_class,
        comfort_class_high=scale.band(high) if scale and high is not None else None,
        limit=limit,
        locks_in=density > best.unstable_density(load.method),
        passed=True if max(used) <= 1 else False if min(used) > 1 else None,
        is_unconfirmed=bool(unconfirmed(plan, load.method, direction)),
    )


def unconfirmed(plan: Plan, method: Method, direction: Direction) -> list[str]:
    """The values behind a method's cases that no source confirmed, and that the user did not replace."""
    settings, scale, values = plan.settings, plan.scale(method, direction), []
    if method == "setra" and f"setra_{direction}" not in settings.psi:
        values.append("Sétra's frequency ranges")
    if method == "setra" and not settings.densities:
        values.append("Sétra's densities")
    if method == "hivoss_spectral" and not streams.has_own_spectral_rows(direction, settings):
        values.append("the constants of HiVoSS's spectral method")
    if scale and (scale.is_unconfirmed or any(UNCONFIRMED in name for _, _, name in scale.bands)):
        values.append("the lateral comfort classes and limits")
    return values


def greatest_crowd(
    modes: Sequence[Responses], plan: Plan, method: Method, direction: Direction
) -> GreatestCrowd:
    """`modes` are those that move in this direction."""
    densest = float(plan.densities[-1])
    if method == "hivoss_spectral":
        densest = min(densest, max(streams.spectral_rows(direction, plan.settings)))

    def reach(response: Response) -> float:
        comfortable = response.density_at(method, response.limit(method))
        return min(comfortable, response.unstable_density(method), densest)

    low, high = bounds([min(map(reach, draw)) for draw in zip(*(each.draws for each in modes), strict=True)])
    first = min(modes, key=lambda each: reach(each.best), default=None)
    density = densest if first is None else reach(first.best)
    is_unconfirmed = bool(unconfirmed(plan, method, direction))
    crowd = GreatestCrowd(
        method, direction, density, density * plan.area, low, high, None, None, None, is_unconfirmed
    )
    if first is None or density == densest:
        return crowd
    if density == first.best.unstable_density(method):
        by_dallard = method in CRITERIA and plan.settings.lock_in_coefficient is None
        return replace(
            crowd, limited_by="lock-in", mode=first.number, is_unconfirmed=is_unconfirmed or by_dallard
        )
    return replace(crowd, limited_by="comfort", mode=first.number, limit=first.best.limit(method))


def lock_ins(responses: Responses) -> Iterator[LockIn]:
    """By Dallard's formula; by the crowd whose sway reaches HiVoSS's trigger; by the annex's boundary."""
    best = responses.best
    plan, settings = best.plan, best.plan.settings
    if best.mode.direction != "lateral":
        return
    trigger = settings.lock_in_acceleration or LOCK_IN_ACCELERATION
    ways: dict[LockInMethod, tuple[bool, bool, Callable[[Response], float]]] = {
        "dallard": (
            any(method in CRITERIA for method in settings.methods),
            settings.lock_in_coefficient is None,
            lambda each: lock_in.critical_people(each.mode, each.empty, settings),
        ),
        "hivoss": (
            "hivoss" in settings.methods,
            settings.lock_in_acceleration is None,
            lambda each: each.density_at("hivoss", trigger) * plan.area,
        ),
        "uk_stability": (
            "uk_crowd" in settings.methods,
            False,
            lambda each: each.unstable_density("uk_crowd") * plan.area,
        ),
    }
    for name, (is_asked, is_unconfirmed, people_of) in ways.items():
        if not is_asked:
            continue
        people, (low, high) = people_of(best), responses.spread(people_of)
        if min(people, np.inf if low is None else low) < np.inf:
            hz = best.mode.frequency_hz
            yield LockIn(name, responses.number, hz, people, low, high, people / plan.area, is_unconfirmed)
