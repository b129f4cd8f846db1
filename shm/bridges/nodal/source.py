"""A structure's files, read once: its system, its deck, and where that is supported."""

import hashlib
import threading
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from shm.bridges.nodal.deck import Deck
from shm.bridges.nodal.system import System, mechanism
from shm.config.structure.frame import Frame
from shm.config.structure.imported import Imported
from shm.errors import InputError
from shm.fe.mesh import projected
from shm.fe.solvers import Solve, UnstableError, factorise
from shm.records import Floats

Nodal = Frame | Imported
_MOST_KEPT = 8
#: A support is where the deck deflects less than this share of what it does in the spans on both sides.
_HELD = 0.2
#: A support within this share of the length from an end is that end's, with a short overhang.
_OVERHANG = 0.03
_LOAD_WAVES = 6
_sources: dict[tuple[Any, ...], "Source"] = {}
_lock = threading.RLock()


def source_of(structure: Nodal, refinement: int = 1) -> "Source":
    stamps = [
        (path.absolute(), path.stat().st_mtime_ns, path.stat().st_size)
        for path in structure.paths
        if path.exists()
    ]
    key = (structure.type, structure.fixed_keys, tuple(structure.files), tuple(stamps), refinement)
    with _lock:
        _sources[key] = source = _sources.pop(key, None) or Source(structure, refinement)
        while len(_sources) > _MOST_KEPT:
            del _sources[next(iter(_sources))]
    return source


def _system(structure: Nodal, refinement: int) -> System:
    # The readers are loaded only for a bridge that needs them.
    if isinstance(structure, Frame):
        from shm.bridges.nodal.frame import frame_system

        return frame_system(structure, refinement)
    if structure.form == "text":
        from shm.bridges.nodal.csi import csi_system

        return csi_system(structure, refinement)
    if refinement > 1:
        raise InputError(
            "exported modes and matrices have no mesh to refine", "Refine it in their own program."
        )
    from shm.bridges.nodal.exported import modal_system
    from shm.bridges.nodal.matrices import matrix_system

    return (modal_system if structure.form == "modes" else matrix_system)(structure)


def stiffness_solver(system: System, stiffness: Any) -> Solve:
    try:
        return factorise(stiffness)
    except UnstableError as error:
        raise mechanism(system.describe(system.motions @ error.motion)) from None


class Source:
    def __init__(self, structure: Nodal, refinement: int) -> None:
        self.system, self._first = _system(structure, refinement), structure
        may_skip = not isinstance(structure, Frame)  # whose nodes are few, and the user's own
        self.deck = Deck(self.system, structure.deck, may_skip=may_skip) if structure.deck else None
        contents = hashlib.sha256()
        for path in structure.paths:
            contents.update(path.read_bytes().replace(b"\r\n", b"\n"))
        self.checksum = contents.hexdigest()[:16]

    @cached_property
    def length(self) -> float:
        if self.deck is not None:
            return self.deck.length
        return (
            1.0
            if self.system.points is None
            else float(np.ptp(self.system.points[:, :2], axis=0).max()) or 1.0
        )

    @cached_property
    def places(self) -> tuple[Floats, Floats, Floats]:
        """Each node's x and y, and the direction of +x there. Without a deck, that is the model's own x."""
        points = np.zeros((self.system.node_count, 3)) if self.system.points is None else self.system.points
        if self.deck is not None:
            return self.deck.plan_places(points)
        low, high = points.min(axis=0), points.max(axis=0)
        return (
            points[:, 0] - low[0],
            points[:, 1] - (low[1] + high[1]) / 2,
            np.tile([1.0, 0, 0], (len(points), 1)),
        )

    @cached_property
    def _deflections(self) -> tuple[Floats, Floats]:
        """Stations, and how far the deck deflects there under loads of several wavelengths."""
        system, deck = self.system, self.deck
        assert deck is not None
        x = deck.stations([])
        rows = sum(deck.along_line(line, x, "vertical") for line in range(len(deck.lines))) @ system.motions
        loads = np.gradient(x)[:, None] * np.cos(np.outer(x, np.arange(_LOAD_WAVES)) * np.pi / deck.length)
        stiffness = projected(system.stiffness.at(system.stiffness.factors(self._first)), system.expansion)
        sizes = np.linalg.norm(rows @ stiffness_solver(system, stiffness)(rows.T @ loads), axis=1)
        if not sizes.max() > 0:
            raise InputError(
                "the deck cannot move vertically",
                "Check its nodes, and which way is up.",
                place="structure.deck",
            )
        return x, np.maximum(sizes / sizes.max(), 1e-5)

    @cached_property
    def _inner_supports(self) -> list[float]:
        from scipy.signal import find_peaks

        x, sizes = self._deflections
        gap, found = _OVERHANG * self.length, [0.0]
        for place in x[find_peaks(-np.log(sizes), prominence=-np.log(_HELD))[0]].tolist():
            if found[-1] + gap < place < self.length - gap:
                found.append(place)
        return found[1:]

    def support_positions(self, structure: Nodal) -> list[float]:
        for x in structure.supports_at:
            if not 0 <= x <= 1.001 * self.length:
                cause = f"x = {x:g} m is off the deck, which runs from 0 to {self.length:g} m"
                raise InputError(cause, "Measure from the deck's first node.", place="structure.supports_at")
        stated = sorted({x for x in structure.supports_at if 0 < x < 0.999 * self.length})
        return [
            0.0,
            *(stated if structure.supports_at or self.deck is None else self._inner_supports),
            self.length,
        ]

    def free_ends(self, structure: Nodal) -> list[float | None]:
        """See `BridgeType.free_ends`."""
        spans = list(pairwise(self.support_positions(structure)))
        ends: list[float | None] = [None] * len(spans)
        if self.deck is not None:
            x, sizes = self._deflections
            for end, share in ((0, 0.0), (-1, 1.0)):
                if sizes[end] > 0.8 * sizes[(spans[end][0] <= x) & (x <= spans[end][1])].max():
                    ends[end] = share
        return ends
