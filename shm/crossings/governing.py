"""Which sensors speak for the bridge.

A gauge far from the vehicle reads little statically, so its impact factor is large and does not govern.
"""

from collections.abc import Hashable, Mapping
from typing import TypeVar

from shm.crossings import settings

Key = TypeVar("Key", bound=Hashable)


def load_shares(static_peaks: Mapping[Key, float], kinds: Mapping[Key, Hashable]) -> dict[Key, float]:
    """Each static peak over the largest of its kind, such as strain. A NaN peak has a NaN share."""
    largest: dict[Hashable, float] = {}
    for key, peak in static_peaks.items():
        largest[kinds[key]] = max(largest.get(kinds[key], 0.0), peak)
    return {key: peak / (largest[kinds[key]] or 1.0) for key, peak in static_peaks.items()}


def governing(static_peaks: Mapping[Key, float], kinds: Mapping[Key, Hashable]) -> dict[Key, float]:
    """The `load_shares` of those that govern."""
    shares = load_shares(static_peaks, kinds)
    return {key: share for key, share in shares.items() if share >= settings.GOVERNING_SHARE}
