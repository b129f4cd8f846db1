"""What a result rests on, in sentences."""

from collections.abc import Iterator

from shm.assess.railway.damping import DAMPING_SCATTER
from shm.assess.railway.models import Models
from shm.assess.railway.results import RailwayResult
from shm.assess.railway.sweep import Sweep
from shm.config.traffic.trains import FATIGUE_TRAINS
from shm.errors import listed


def percent(ratio: float) -> str:
    return f"{100 * ratio:.3g} %"


def km_h(speed: float) -> str:
    """Rounded down, as a speed limit must be."""
    return f"{int(3.6 * speed + 1e-6)} km/h"


def assumptions(sweep: Sweep, models: Models, result: RailwayResult) -> Iterator[str]:
    rule, is_measured = models.damping, models.band.first in models.measured.frequencies
    known = (
        "as assess.frequency gives it" if sweep.bridge.assess.frequency and result.model == "stated" else None
    )
    source = "as measured" if is_measured else known or f"by the {result.model} model"
    yield f"The first vertical frequency is {result.frequency_hz:.3g} Hz, {source}."
    whose = {
        "code": (
            f"the code's least for {rule.construction.replace('_', ' ')} construction and a span of "
            f"{rule.span:.3g} m"
        ),
        "structure": f"that of the {result.model} structure",
        "given": "as given",
        "measured": "as measured, in place of the code's " + percent(rule.least),
        "fitted": "as fitted to the measured runs, in place of the code's " + percent(rule.least),
        "another mode": "as measured in another mode, which is below the code's " + percent(rule.least),
    }[result.damping_source]
    added = f" To that {percent(result.added_damping)} is added for the trains' suspensions."
    yield f"Its damping is {percent(result.damping_ratio - result.added_damping)}, {whose}." + added * bool(
        result.added_damping
    )
    count, top = len(result.modes), max(mode.frequency_hz for mode in result.modes)
    yield f"Accelerations include {count} mode{'s' * (count > 1)}, up to {top:.3g} Hz."
    tracks = "the track" if len(sweep.tracks) == 1 else f"each of {len(sweep.tracks)} tracks in turn"
    where = "the whole deck" if len(sweep.lines) == 1 else "every rail and girder"
    yield (
        f"Trains are constant forces. They run both ways on {tracks}, from {km_h(sweep.slowest)} up, and the "
        f"peak is the greatest along {where}."
    )
    if result.sleeper_spacing_m:
        yield f"Each axle's load is spread over three sleepers, {result.sleeper_spacing_m:g} m apart."
    if sweep.settings.track_defects == "none":
        yield "Track defects are left out."
    else:
        yield f"Track defects multiply the accelerations by {result.track_defect_factor:.3f}."
    if models.whole.dampers:
        yield f"Tuned mass dampers act as stated: {listed([damper.name for damper in models.whole.dampers])}."
    if result.uncertainty == "posterior":
        yield (
            f"Intervals cover 90 % of {result.draws} draws of the posterior, with the model's error and a "
            f"seasonal change of {percent(sweep.bridge.update.seasonal_change)} in stiffness."
        )
        if any(mode.damping_source in ("measured", "fitted") for mode in result.modes):
            yield f"They allow measured damping to change by a further {percent(DAMPING_SCATTER)} of itself."
    elif result.uncertainty:
        yield f"Intervals cover 90 % of {result.draws} draws of the structure's priors."


def unconfirmed(sweep: Sweep, result: RailwayResult) -> Iterator[str]:
    settings = sweep.settings
    if "speed_factor" not in settings.model_fields_set:
        yield f"the design speed of {settings.speed_factor:g} times the line speed (railway.speed_factor)"
    if isinstance(settings.track_defects, str) and settings.track_defects != "none":
        yield "the formula for track defects (railway.track_defects)"
    if settings.added_damping is True and result.added_damping:
        yield (
            "that damping may be added, which the code's 2023 edition may have dropped "
            "(railway.added_damping)"
        )
    if any(train.preset in FATIGUE_TRAINS and train.tonne_force is None for train in sweep.trains.values()):
        yield "that a tonne of the fatigue trains' loads is 10 kN (a vehicle's tonne_force)"
