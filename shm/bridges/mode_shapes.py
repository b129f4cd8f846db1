"""A mesh and its modes, as they are drawn or exported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shm.bridges.modal_model import ModalModel
from shm.fe.elements import Indices
from shm.fe.frame import UP
from shm.records import Floats


@dataclass(frozen=True, eq=False)
class ModeShapes:
    """In global axes: X along the deck at its first support, Y to its left, Z up."""

    frequencies_hz: Floats
    #: What holds most of each mode's kinetic energy: the deck's vertical, lateral or longitudinal motion,
    #: its torsion, a pier or pylon, or the bending of its cross-section and plates.
    kinds: tuple[str, ...]
    points: Floats  # (points, 3)
    displacements: Floats  # (modes, points, 3), for unit modal mass
    lines: Indices  # (lines, 2): frames and stays
    faces: Indices  # (faces, 4): shells, and the strip of deck that a girder stands for
    supports: Indices
    #: False where matrices came without their nodes' places, so that `points` mean nothing.
    is_placed: bool = True


def ribbon(left: Indices, right: Indices) -> Indices:
    return np.stack([right[:-1], right[1:], left[1:], left[:-1]], axis=1)


def beam_shapes(model: ModalModel, supports: Sequence[float]) -> ModeShapes:
    on_supports = np.isin(model.stations, supports)
    kept = on_supports | (np.arange(len(model.stations)) % 4 == 0)
    x, width = model.stations[kept], np.diff(supports).max() / 8
    points = np.concatenate([np.stack([x, 0 * x + y, 0 * x], axis=1) for y in (0, width / 2, -width / 2)])
    centre, left, right = np.arange(len(points)).reshape(3, -1)
    return ModeShapes(
        frequencies_hz=model.frequencies_hz,
        kinds=("vertical",) * len(model.frequencies_hz),
        points=points,
        displacements=-np.tile(model.shapes[0, kept].T, 3)[:, :, None] * UP,
        lines=np.stack([centre[:-1], centre[1:]], axis=1),
        faces=ribbon(left, right),
        supports=centre[on_supports[kept]],
    )
