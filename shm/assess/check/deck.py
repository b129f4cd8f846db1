"""What the checks need to know of the deck as a whole, whatever the type of bridge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shm.assess.draws import models_at, with_sensors
from shm.bridges import ModalModel, build_model, type_of
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.records import Floats

#: Where a span may deflect most, as shares of it.
_POINTS = (0.4, 0.45, 0.5, 0.55, 0.6)
#: A mode with this share of the greatest modal deflection at a span's middle is a vertical one.
_VERTICAL_SHARE = 0.1
#: In another draw, so many more modes may lie below the first vertical one.
_SPARE_MODES = 3


@dataclass(frozen=True, eq=False)
class DeckResponse:
    """The mean deflection of the girders, under a load that they share equally."""

    stations: Floats
    influence: Floats  # (spans, points, stations), in m/N
    frequency_hz: float
    #: How many modes lie below that first vertical one.
    lower_modes: int
    total_mass_kg: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def flexibilities(self) -> Floats:
        """Each span's greatest deflection under 1 N."""
        return self.influence.max(axis=(1, 2))


def deck_response(bridge: Bridge) -> DeckResponse:
    built = build_model(with_sensors(bridge, _probes(bridge)))
    response = _response(bridge, built.modal_model(sorted(type_of(bridge).girder_lines.values())))
    return replace(response, total_mass_kg=built.total_mass_kg, warnings=built.warnings)


def drawn_responses(bridge: Bridge, centre: DeckResponse, draws: Sequence[Bridge]) -> list[DeckResponse]:
    tracks, modes = sorted(type_of(bridge).girder_lines.values()), centre.lower_modes + _SPARE_MODES
    return [_response(bridge, model) for model in models_at(bridge, draws, _probes(bridge), tracks, modes)]


def _probes(bridge: Bridge) -> dict[str, Sensor]:
    """Near the middle of each span, and at the tip of an overhang."""
    structure, kind = bridge.require_structure(), type_of(bridge)
    sensors = [
        Sensor(quantity="deflection", x=start + share * span, member=member)
        for start, span, tip in zip(
            structure.support_positions, structure.spans, kind.free_ends, strict=False
        )
        for share in (_POINTS if tip is None else (tip,) * len(_POINTS))
        for member in kind.deflected_members
    ]
    return {str(number): sensor for number, sensor in enumerate(sensors)}


def _response(bridge: Bridge, model: ModalModel) -> DeckResponse:
    grid = len(bridge.require_structure().spans), len(_POINTS), len(type_of(bridge).deflected_members), -1
    influence = model.influence.mean(axis=1).reshape(grid).mean(axis=2)
    shares = (model.sensor_modes.reshape(grid).mean(axis=2) ** 2).max(axis=(0, 1))
    first = int(np.argmax(shares >= _VERTICAL_SHARE * shares.max()))
    return DeckResponse(model.stations, influence, float(model.frequencies_hz[first]), first)
