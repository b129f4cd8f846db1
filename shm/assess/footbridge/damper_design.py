"""The lightest tuned mass damper that keeps a mode's limits, and what remains when it is out of tune."""

from collections.abc import Callable, Sequence

import numpy as np

from shm.assess.footbridge.plan import Plan
from shm.assess.footbridge.ranges import ASSUMED, FrequencyRange
from shm.assess.footbridge.response import Response
from shm.assess.footbridge.results import DamperDesign, WorstCase
from shm.assess.footbridge.verdicts import BOUNDS, Responses
from shm.assess.footbridge.walkway import DeckMode
from shm.bridges.modal_model import TunedMass

#: Of the modal mass. A lighter damper is too sharply tuned to build, and a heavier one is a change of design.
MASS_RATIOS = (0.002, 0.15)
#: Halvings of that range in its logarithm, which leave the mass 0.4 % too high at most.
_HALVINGS = 10
_RANGE_POINTS = 9
_TRIAL_DRAWS, _TRIAL_MASSES = 4, 10


def den_hartog(mass_ratio: float, modal_mass: float, frequency_hz: float) -> TunedMass:
    mass, omega = mass_ratio * modal_mass, 2 * np.pi * frequency_hz / (1 + mass_ratio)
    ratio = np.sqrt(3 * mass_ratio / (8 * (1 + mass_ratio) ** 3))
    return TunedMass("sized", mass, mass * omega**2, float(2 * ratio * mass * omega))


def worst_case(response: Response) -> WorstCase:
    mode, load, used = response.mode, response.worst_load(), response.utilisation()
    if load is None:
        return WorstCase(mode.frequency_hz, None, None, None, None, None, None, used, used <= 1)
    peak, scale = response.peak(load), response.plan.scale(load.method, mode.direction)
    limit, band = response.limit(load.method), scale.band(peak) if scale else None
    return WorstCase(
        mode.frequency_hz, load.method, load.density, load.people, peak, limit, band, used, used <= 1
    )


def over_range(mode: DeckMode, plan: Plan, moved: FrequencyRange) -> tuple[WorstCase, ...]:
    frequencies = np.linspace(moved.low, moved.high, _RANGE_POINTS)
    return tuple(worst_case(Response(mode.at_frequency(hz), plan)) for hz in frequencies)


def design_damper(
    responses: Responses, moved: FrequencyRange, mass_ratio: float | None = None
) -> tuple[DamperDesign, DeckMode]:
    """The damper, tuned to the empty deck, and the mode with it. A `mass_ratio` fixes its mass."""
    mode, plan = responses.best.mode, responses.best.plan
    if not moved.holds(mode.frequency_hz):
        mode = mode.at_frequency(moved.middle)
    place = mode.antinode

    def fitted(bare: DeckMode, ratio: float) -> Response:
        # A draw has its own stations.
        station = int(np.abs(bare.walkway.x - mode.walkway.x[place[1]]).argmin())
        damper = den_hartog(ratio, mode.modal_mass, mode.frequency_hz)
        return Response(bare.with_damper(damper, (place[0], station)), plan)

    def lightest(modes: Sequence[DeckMode]) -> float | None:
        return _least(lambda ratio: all(fitted(each, ratio).utilisation() <= 1 for each in modes))

    ratio = mass_ratio or lightest([mode]) or MASS_RATIOS[1]
    response = fitted(mode, ratio)
    damper, after = response.mode.walkway.dampers[-1], worst_case(response)

    drawn = np.array([fitted(draw.mode, ratio).utilisation() for draw in responses.draws])
    # The draws that do worst with this damper, short of the last 5 %, stand for those that need the heaviest.
    hardest = np.argsort(drawn)[: int(np.ceil(BOUNDS[1] * len(drawn)))][-_TRIAL_DRAWS:]
    hz, seasons = mode.frequency_hz, 0.0 if moved.holds_seasons else ASSUMED
    ends = max(moved.high, hz * (1 + seasons)), min(moved.low, hz * (1 - seasons))
    trials = [mode.at_frequency(each) for each in (*ends, hz)]
    robust = lightest([*trials, *(responses.draws[index].mode for index in hardest)])

    omega = float(np.sqrt(damper.stiffness / damper.mass))
    damping_ratio = damper.dashpot / (2 * damper.mass * omega)
    design = DamperDesign(
        mode=responses.number,
        direction=mode.direction,
        x=float(mode.walkway.x[place[1]]),
        y=float(mode.walkway.y[place[0]]),
        mass_kg=damper.mass,
        mass_ratio=ratio,
        frequency_hz=omega / (2 * np.pi),
        damping_ratio=damping_ratio,
        stiffness_n_m=damper.stiffness,
        dashpot_n_s_m=damper.dashpot,
        stroke_m=after.peak and after.peak / (2 * damping_ratio * omega**2),
        amplification=float(response.empty.gains.max()),
        before=worst_case(Response(mode, plan)),
        after=after,
        probability=float(np.mean(drawn <= 1)) if len(drawn) else None,
        robust_mass_kg=robust and robust * mode.modal_mass,
    )
    return design, response.mode


def _least(suffices: Callable[[float], bool]) -> float | None:
    """A heavier damper can do worse, by moving a peak to where the load is greater."""
    low = MASS_RATIOS[0]
    high = next(filter(suffices, np.geomspace(*MASS_RATIOS, _TRIAL_MASSES)[::-1].tolist()), None)
    if high is None:
        return None
    if suffices(low):
        return low
    for _ in range(_HALVINGS):
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
