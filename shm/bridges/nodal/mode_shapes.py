"""A system's modes: what kind each is, and how it is drawn."""

import numpy as np
from scipy.sparse import csr_array

from shm.bridges.mesh.mode_shapes import LOCAL
from shm.bridges.mode_shapes import ModeShapes, ribbon
from shm.bridges.nodal.source import Source
from shm.fe.frame import UP
from shm.records import Floats

_KINDS = ("longitudinal", "lateral", "vertical", "torsion", LOCAL)
_SLICES = 40
#: Exported modes have no masses. A spine twists by turning its nodes, with about this radius of gyration.
_GYRATION_M = 1.0


def _kinds(source: Source, motions: Floats, masses: Floats) -> tuple[str, ...]:
    """By kinetic energy. That of vertical motion is split by fitting a lift and a tilt to each slice."""
    (x, y, along), points = source.places, source.system.points
    weights = masses[:, :3].max(axis=1)
    ahead, aside, up = (
        np.einsum("mnk,nk->nm", motions[..., :3], axis)
        for axis in (along, np.cross(UP, along), UP + 0 * along)
    )
    # Without places each node is its own slice, and the kind is the direction that it moves in.
    slices = (
        np.arange(len(x))
        if points is None
        else np.unique(np.round(x / source.length * _SLICES), return_inverse=True)[1]
    )
    summed = csr_array((weights, (slices, np.arange(len(x)))))
    totals = np.maximum(summed.sum(axis=1), 1e-300)
    y = y - (summed @ y / totals)[slices]
    lifting = ((summed @ up) ** 2 / totals[:, None]).sum(axis=0)
    tilting = ((summed @ (y[:, None] * up)) ** 2 / np.maximum(summed @ y**2, 1e-9 * totals)[:, None]).sum(
        axis=0
    )
    spinning = np.einsum("mnk,nk->mn", motions[..., 3:], along) ** 2 @ (masses[:, 3:] * along**2).sum(axis=1)
    local = weights @ up**2 - lifting - tilting
    energies = [weights @ ahead**2, weights @ aside**2, lifting, tilting + spinning, local]
    return tuple(_KINDS[index] for index in np.argmax(energies, axis=0))


def nodal_shapes(source: Source, frequencies_hz: Floats, vectors: Floats, masses: Floats) -> ModeShapes:
    """`masses` is the diagonal of the system's mass."""
    system, deck = source.system, source.deck
    motions = (system.motions @ vectors).T.reshape(len(frequencies_hz), -1, 6)
    is_spine = np.ptp(source.places[1]) < _GYRATION_M if deck is None else len(deck.lines) == 1
    guessed = np.repeat([1.0, _GYRATION_M**2 * is_spine], 3)
    nodal = np.tile(guessed, (system.node_count, 1)) if system.is_modal else masses.reshape(-1, 6)
    lines, faces = [system.lines], [system.faces]
    if deck is not None:
        lines += [line.steps for line in deck.lines if system.elements is None]
        for right, left in zip(deck.lines, deck.lines[1:], strict=False):
            if len(left.nodes) == len(right.nodes) and not len(system.faces):
                faces.append(ribbon(left.nodes, right.nodes))
    return ModeShapes(
        frequencies_hz=frequencies_hz,
        kinds=_kinds(source, motions, nodal),
        points=np.zeros((system.node_count, 3)) if system.points is None else system.points,
        displacements=motions[..., :3],
        lines=np.concatenate(lines),
        faces=np.concatenate(faces),
        supports=system.supports,
        is_placed=system.points is not None,
    )
