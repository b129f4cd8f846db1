"""Modes that a row of gauges shows to be no modes of the deck."""

from dataclasses import replace

import numpy as np

from shm.config import Bridge
from shm.crossings import settings
from shm.modal import ModalResult, Mode


def with_edge_modes_marked(bridge: Bridge, found: ModalResult) -> ModalResult:
    """A mode that every row shows on two neighbouring girders alone is local, like that of a railing.

    Fitted as the deck's first mode, it would set the whole stiffness.
    """
    modes, warnings = [], list(found.warnings)
    for mode in found.modes:
        homes = [_home(mode, row.sensors) for row in bridge.gauge_rows.values()]
        if not mode.local and homes and all(homes):
            mode = replace(mode, local=True)
            warnings.append(
                f"The mode at {mode.frequency_hz:.4g} Hz bends only the girders at {homes[0]}, so it is "
                "marked as local: it is not that of the whole deck."
            )
        modes.append(mode)
    return replace(found, modes=tuple(modes), warnings=tuple(warnings))


def _home(mode: Mode, row: tuple[str, ...]) -> str | None:
    names = [name for name in row if name in mode.shape]
    if len(names) < settings.LEAST_GIRDERS_FOR_LOCAL:
        return None
    squares = np.array([mode.shape[name] for name in names]) ** 2
    pairs = squares[1:] + squares[:-1]
    first = int(pairs.argmax())
    is_confined = pairs[first] > settings.CONFINED_SHARE * squares.sum()
    return " and ".join(names[first : first + 2]) if is_confined else None
