"""From a bridge file to its type and its model."""

from collections.abc import Sequence
from typing import Any

from shm.bridges import dampers
from shm.bridges.interface import BridgeModel, BridgeType, Reanalyser, Tracks
from shm.bridges.types import beam, cable_stayed, cellular, grillage, nodal
from shm.config import Bridge
from shm.errors import InputError

MOST_REFINEMENT = 16
#: By `structure.type`.
TYPES: dict[str, type[BridgeType[Any]]] = {
    "beam": beam.BeamType,
    "grillage": grillage.GrillageType,
    "cellular": cellular.CellularType,
    "cable_stayed": cable_stayed.CableStayedType,
    "frame": nodal.NodalType,
    "imported": nodal.NodalType,
}


def type_of(bridge: Bridge) -> BridgeType[Any]:
    return TYPES[bridge.require_structure().type](bridge)


def build_model(bridge: Bridge, *, refinement: int = 1) -> BridgeModel:
    """The bridge's finite-element model. A `refinement` of 2 halves every element."""
    if not 1 <= refinement <= MOST_REFINEMENT:
        raise InputError(
            f"the refinement is {refinement}", f"Give a whole number from 1 to {MOST_REFINEMENT}."
        )
    return type_of(bridge).model(refinement)


def reanalyser(bridge: Bridge, variations: Sequence[Bridge], tracks: Tracks, mode_count: int) -> Reanalyser:
    """See `BridgeType.reanalyser`."""
    probed = [dampers.with_probes(each) for each in variations]
    reanalyse = type_of(dampers.with_probes(bridge)).reanalyser(probed, tracks, mode_count)
    return lambda changed: dampers.attached(reanalyse(dampers.with_probes(changed)), changed)
