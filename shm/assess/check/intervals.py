"""Intervals for the checks that rest on the model, where its values are uncertain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from shm.assess.check import serviceability
from shm.assess.check.deck import DeckResponse, drawn_responses
from shm.assess.check.results import BearingCheck, CheckResult, DarjaniCheck
from shm.assess.codes.deflection import DeflectionCheck
from shm.config import Bridge

Check = TypeVar("Check", DeflectionCheck, DarjaniCheck, BearingCheck)


def rests_on_model(result: CheckResult) -> bool:
    is_judged = result.serviceability is not None and result.serviceability.passed is not None
    return bool(result.deflections or result.bearing or is_judged)


def with_intervals(
    result: CheckResult, bridge: Bridge, deck: DeckResponse, draws: Sequence[Bridge], known_hz: float | None
) -> CheckResult:
    """`known_hz` is the first frequency, unless it is the model's own."""
    drawn = list(zip(draws, drawn_responses(bridge, deck, draws), strict=True))
    if result.deflections:
        spans = zip(*(serviceability.deflections(*pair) for pair in drawn), strict=True)
        bounded = (
            _bounded(check, [other.value for other in others])
            for check, others in zip(result.deflections, spans, strict=True)
        )
        result = replace(result, deflections=tuple(bounded))
    if result.bearing:
        ratios = [serviceability.bearings(*pair).ratio for pair in drawn]
        result = replace(result, bearing=_bounded(result.bearing, ratios))
    if (darjani := result.serviceability) and darjani.passed is not None:
        checks = (
            serviceability.vibration(draw, own, known_hz or own.frequency_hz, darjani.damping_ratio, None)
            for draw, own in drawn
        )
        accelerations = [check.ringing.acceleration for check in checks if check.ringing]
        result = replace(result, serviceability=_bounded(darjani, accelerations))
    return result


def _bounded(check: Check, values: Sequence[float]) -> Check:
    """There is no verdict while the limit lies inside the 90 % interval."""
    low, high = np.quantile(values, [0.05, 0.95]).tolist()
    passed = True if high <= check.limit else False if low > check.limit else None
    return replace(check, low=low, high=high, passed=passed)
