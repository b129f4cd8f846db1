"""The height of zero strain, from two gauges h apart on one section: h e_lower / (e_lower - e_upper)."""

from collections.abc import Sequence

import numpy as np

from shm.config import Bridge
from shm.config.gauges import GaugePair
from shm.crossings import settings
from shm.crossings.gauges.crawls import at_peak, crawls_with
from shm.crossings.results import NeutralAxis, RunImpact
from shm.errors import listed


def gauge_pairs(bridge: Bridge) -> dict[str, GaugePair]:
    """The file's own, and the lowest and highest of other gauges that share a place."""
    pairs = dict(bridge.gauge_pairs)
    paired = {name for pair in pairs.values() for name in (pair.lower, pair.upper)}
    stacks: dict[tuple[object, ...], dict[str, float]] = {}
    for name, sensor in bridge.sensors.items():
        level = sensor.height if sensor.height is not None or sensor.depth is None else -sensor.depth
        is_single = sensor.quantity == "strain" and not sensor.is_mean and sensor.direction != "lateral"
        if is_single and level is not None and sensor.x is not None and name not in paired:
            stacks.setdefault((sensor.x, sensor.y, sensor.member, sensor.height is None), {})[name] = level
    for levels in stacks.values():
        lower, upper = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
        if levels[upper] > levels[lower]:
            pairs.setdefault(
                lower, GaugePair(lower=lower, upper=upper, distance=levels[upper] - levels[lower])
            )
    return pairs


def neutral_axes(bridge: Bridge, runs: Sequence[RunImpact]) -> tuple[dict[str, NeutralAxis], list[str]]:
    """The axes, and warnings."""
    axes, flat, unread = {}, [], []
    for name, pair in gauge_pairs(bridge).items():
        names = [pair.lower, pair.upper]
        crawls = [
            run
            for run in crawls_with(runs, names)
            if any(np.isfinite(run.sensors[gauge].impact_factor) for gauge in names)  # clear of the noise
        ]
        if not crawls:
            unread.append(name)
            continue
        lower, upper = np.array([at_peak(run, names, np.array([1.0, -1.0])) for run in crawls]).T
        bending = np.abs(lower - upper)
        if bending.max() < settings.LEAST_BENDING * np.abs([lower, upper]).max():
            flat.append(name)
            continue
        # Far from the truck a girder's strain is mostly what the slab passes to it, and not bending.
        near = bending >= settings.GOVERNING_SHARE * bending.max()
        heights = pair.distance * lower[near] / (lower - upper)[near]
        base = bridge.sensors[pair.lower].height
        axes[name] = NeutralAxis(
            lower=pair.lower,
            upper=pair.upper,
            distance=pair.distance,
            above_lower_gauge=float(heights.mean()),
            low=float(heights.min()),
            high=float(heights.max()),
            above_underside=np.nan if base is None else base + float(heights.mean()),
            crawls=len(heights),
        )
    causes = (
        (unread, "it needs a crawl that both gauges read clearly"),
        (flat, "its two gauges read almost alike. Check their heights and their signs"),
    )
    return axes, [
        f"There is no neutral axis at {listed(names)}: {cause}." for names, cause in causes if names
    ]
