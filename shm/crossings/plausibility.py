"""Errors in the bridge file that the runs reveal: a wrong unit, sign, place or direction.

None of them moves a measured peak, so each is a warning. All of them would mislead an update.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from shm.crossings import settings
from shm.crossings.passage import Passage, prepare_passage
from shm.crossings.results import RunImpact
from shm.crossings.settings import SPEED_TOLERANCE
from shm.crossings.signals import quantity_scales
from shm.crossings.timing import StaticResponse
from shm.signals.filters import smooth


def common_speed_ratio(runs: Sequence[RunImpact]) -> float:
    """The signals' speed over the logged one, if most runs are off the same way. Otherwise 1.

    Drivers err one run at a time. One factor on most runs comes from a unit or a length.
    """
    timed = [run for run in runs if run.passage.fitted and not run.flagged]
    moving = [run for run in timed if not run.crawl]  # a speedometer does not show a crawl
    ratios = np.array(
        [run.speed_m_s / run.logged_speed_m_s for run in (moving if len(moving) > 1 else timed)]
    )
    if len(ratios) < 2:
        return 1.0
    ratio = float(np.median(ratios))
    is_off = np.sign(ratio - 1) * (ratios - 1) > SPEED_TOLERANCE
    return ratio if is_off.mean() >= settings.COMMON_ERROR_SHARE else 1.0


def common_speed_error(runs: Sequence[RunImpact]) -> Iterator[str]:
    if (ratio := common_speed_ratio(runs)) != 1:
        yield (
            f"Most runs show about {ratio:.2g} times their logged speed. Check the speeds, the axle spacings "
            "and the spans: a span that is too short makes every run seem slow, and a number with no unit "
            "is in m/s or m."
        )


def conflicts_with_model(runs: Sequence[RunImpact], static_response: StaticResponse) -> Iterator[str]:
    """How the slowest of one vehicle's runs in one lane contradicts the model's static response."""
    usable = [run for run in runs if run.passage.fitted and not run.flagged]
    if not usable:
        return
    run = min(usable, key=lambda run: run.speed_m_s)
    names = [
        name
        for name in run.passage.record.names
        if name in static_response.readings and np.isfinite(run.sensors[name].impact_factor)
    ]
    if not names:
        return
    if _fits_better_backwards(run.passage, static_response):
        yield (
            f"{run.name} fits the model far better with the vehicle going the other way. Check the direction "
            "of its lane, and the end from which the sensors' x is measured."
        )
        return
    record = run.passage.record.select(names)
    centres = (np.arange(settings.SHAPE_BLOCKS) + 0.5) * static_response.length / settings.SHAPE_BLOCKS
    measured = run.passage.along_deck(names, settings.SHAPE_BLOCKS)
    model = np.column_stack([static_response.at(name, centres) for name in names])
    largest, largest_modelled = (
        quantity_scales(record, np.abs(readings).max(axis=0)) for readings in (measured, model)
    )
    for channel, mine, theirs, size, modelled in zip(
        record.channels, smooth(measured, 1.0).T, smooth(model, 1.0).T, largest, largest_modelled, strict=True
    ):
        if np.abs(mine).max() < settings.LEAST_JUDGED_SHARE * size:
            continue
        if np.abs(theirs).max() <= settings.NO_RESPONSE * modelled:
            yield f"Sensor {channel.name} shows the vehicle, and the model's does not. Check its place."
            continue
        likeness = mine @ theirs / (np.linalg.norm(mine) * np.linalg.norm(theirs))
        if likeness < -settings.LEAST_LIKENESS:
            yield (
                f"Sensor {channel.name} has the opposite sign to the model, in which deflection is positive "
                "down and strain in tension. If it reads the other way, change the sign of its gain; if not, "
                "check its place."
            )
        elif likeness < settings.LEAST_LIKENESS:
            yield f"Sensor {channel.name} has a response whose shape is unlike the model's. Check its x."
        elif not 1 / settings.MODEL_SIZE_LIMIT < size / modelled < settings.MODEL_SIZE_LIMIT:
            ratio = float(f"{size / modelled:.2g}")
            yield (
                f"In {run.name} the greatest {channel.quantity} is {ratio:g} times the model's. Check "
                "the units of the sensors, the axle loads and the stiffness: a number with no unit is in SI."
            )


def _fits_better_backwards(passage: Passage, static_response: StaticResponse) -> bool:
    if passage.timing is None or passage.misfit < settings.CLEAR_MISFIT:
        return False
    mirrored = StaticResponse(
        static_response.length - static_response.distance[::-1],
        {name: readings[::-1] for name, readings in static_response.readings.items()},
    )
    return (
        prepare_passage(passage.record, passage.timing.speed, mirrored).misfit
        < passage.misfit / settings.BETTER_BACKWARDS
    )
