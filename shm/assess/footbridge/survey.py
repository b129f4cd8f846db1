"""From a bridge of any type to the modes that people can drive, and what its model cannot show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shm.assess.draws import with_sensors
from shm.assess.footbridge.walkway import ACROSS, Walkway
from shm.bridges import BridgeModel, ModalModel, build_model, type_of
from shm.bridges.dampers import left_out
from shm.bridges.interface import MOST_MODES
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.errors import InputError
from shm.records import Floats

#: The UK annex's loads end here, and those of the other guides sooner.
HIGHEST_HZ = 8.0
#: Another draw of an uncertain model may bring a mode into that band from as far as this.
_REACH_HZ = 1.3 * HIGHEST_HZ
_FIRST_COUNT = 4
#: A deck that is stiff sideways has its first lateral mode among so many.
_SEARCHED = 24
#: Setra's range for longitudinal modes, which holds that of HiVoSS.
_LENGTHWISE_HZ = (1.0, 5.0)


@dataclass(frozen=True, eq=False)
class Survey:
    walkway: Walkway
    #: Of each mode, such as "vertical" or "torsion".
    kinds: tuple[str, ...]
    #: The sensors with which a changed copy's model gives the same shapes. There are none unless it sways.
    probes: dict[str, Sensor]
    not_checked: dict[str, str]
    warnings: tuple[str, ...]


def survey(bridge: Bridge, width: float) -> Survey:
    structure = bridge.require_structure()
    if not structure.has_deck:
        remedy = "Add the lines of nodes that carry the walkway, such as deck = [[1, 2, 3], [11, 12, 13]]."
        raise InputError("nothing says where people walk", remedy, file=bridge.path, place="structure.deck")
    middle = bridge.assess.walkway_y
    tracks = middle + width * (
        np.zeros(1) if type_of(bridge).is_planar else np.linspace(-0.5, 0.5, len(ACROSS))
    )
    # A model gives lateral shapes where it has a lateral accelerometer, and refuses one if it cannot sway.
    probes = {"sway": Sensor(quantity="acceleration", x=structure.length / 2, y=middle, direction="lateral")}
    try:
        built, model = _solved(with_sensors(bridge, probes), tracks)
    except InputError as error:
        if not (error.place or "").startswith("sensors."):
            raise
        probes = {}
        built, model = _solved(with_sensors(bridge, probes), tracks)

    walkway = Walkway.of(model, width, sways=bool(probes))
    warnings = tuple(text for text in built.warnings if text not in left_out(bridge))
    kinds = _kinds(built, walkway)
    return Survey(walkway, kinds, probes, dict(_gaps(built, walkway, kinds)), warnings)


def _kinds(built: BridgeModel, walkway: Walkway) -> tuple[str, ...]:
    """As `shm model` names them. Separating two modes at one frequency can swap vertical and lateral."""
    kinds = list(built.mode_shapes(len(walkway.frequencies_hz)).kinds)
    vertical, lateral = set(walkway.moving("vertical")), set(walkway.moving("lateral"))
    for index in vertical ^ lateral:
        if kinds[index] in walkway.shapes:
            kinds[index] = "vertical" if index in vertical else "lateral"
    return tuple(kinds)


def _solved(bridge: Bridge, tracks: Floats) -> tuple[BridgeModel, ModalModel]:
    """The modes that people can drive, and the next, which shows that none is missed."""
    built, count = build_model(bridge), _FIRST_COUNT
    while (
        len(found := built.frequencies_hz(mode_count=count)) == count < MOST_MODES and found[-1] < _REACH_HZ
    ):
        count = min(2 * count, MOST_MODES)
    count = min(int(np.searchsorted(found, _REACH_HZ)) + 1, len(found))
    try:
        return built, built.modal_model(tracks, mode_count=count)
    except InputError as error:
        if error.place == "lanes":
            error.place = "assess.walkway_width"
            error.cause = error.cause.replace("a wheel track", "the walkway's edge")
            error.remedy = "Check the walkway's width, and assess.walkway_y."
        raise


def _gaps(built: BridgeModel, walkway: Walkway, kinds: Sequence[str]) -> Iterator[tuple[str, str]]:
    """What cannot be checked, and why."""
    count, top = len(walkway.frequencies_hz), walkway.frequencies_hz[-1]
    if "lateral" not in walkway.shapes:
        can_gain = hasattr(built.structure, "lateral_rigidity")
        yield (
            "Lateral comfort",
            "The model has no lateral modes." + " Give structure.lateral_rigidity." * can_gain,
        )
    elif not walkway.moving("lateral"):
        more = built.modal_model(walkway.y, mode_count=count + _SEARCHED)
        if not Walkway.of(more, walkway.width, sways=True).moving("lateral"):
            yield "Lateral comfort", f"The model has no lateral modes up to {more.frequencies_hz[-1]:.3g} Hz."
    if top < HIGHEST_HZ:
        what = "Comfort in higher modes" if walkway.moving("vertical") else "Vertical comfort"
        yield (
            what,
            f"The model's modes end at {top:.3g} Hz, and people can drive modes up to {HIGHEST_HZ:g} Hz.",
        )
    for number, (hz, kind) in enumerate(zip(walkway.frequencies_hz, kinds, strict=True), 1):
        if kind == "longitudinal" and _LENGTHWISE_HZ[0] < hz < _LENGTHWISE_HZ[1]:
            yield "Longitudinal comfort", f"Walkers can drive mode {number}, at {hz:.3g} Hz, along the deck."
            return
