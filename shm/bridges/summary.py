"""What `shm model` says of a bridge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shm.bridges.build import build_model, type_of
from shm.bridges.mode_shapes import ModeShapes
from shm.config import Bridge
from shm.errors import InputError, listed
from shm.notebook import Result, Tables, by_name
from shm.units import GRAVITY

_WHEEL_LINES_APART = 1.8  # m
#: Sag under its own weight, over the longest span. Real decks lie between about 1/100 and 1/20,000.
_PLAUSIBLE_SAG = (1 / 200_000, 1 / 15)


@dataclass(frozen=True, eq=False)
class ModelSummary(Result, figures="figures.structure.model_plates"):
    """A bridge's finite-element model, with no traffic on it.

    `shm model --json` prints `modes: [{frequency_hz, kind}]`, `total_mass_kg`, `spans_m`, `members`,
    `program_frequencies: [{program_hz, frequency_hz, difference}]`, `girder_shares: {lane: {member: share}}`
    and `stay_tensions_n`. With `--sensors` it adds `sensor_plan`, which has `sensors`, `modes`, `mac`,
    `worst_mac` and `unknowns`.
    """

    modes: ModeShapes
    #: Without tuned mass dampers. For imported matrices it also lacks the mass on restrained rows.
    total_mass_kg: float
    #: By lane, each girder's or web's share of the moment under an axle at the longest span's middle.
    girder_shares: dict[str, dict[str, float]]
    #: At the deck, under dead load.
    stay_tensions_n: dict[str, float]
    warnings: tuple[str, ...]
    #: Empty if the structure names no deck.
    spans_m: tuple[float, ...] = ()
    #: The members whose stiffness a prior can name.
    members: tuple[str, ...] = ()
    #: Each frequency that the owner's program gave, with the one found here for the model as it was exported.
    program_frequencies_hz: tuple[tuple[float, float], ...] = ()

    def _headline(self) -> str:
        found = listed([f"{hz:.4g}" for hz in self.modes.frequencies_hz], 8)
        return f"{self.total_mass_kg / 1e3:,.1f} t, with modes at {found} Hz"

    def _tables(self) -> Tables:
        modes = enumerate(zip(self.modes.frequencies_hz, self.modes.kinds, strict=True), 1)
        rows = {number: {"frequency_hz": hz, "kind": kind} for number, (hz, kind) in modes}
        stays = {name: {"tension": tension} for name, tension in self.stay_tensions_n.items()}
        return {
            "modes": lambda: by_name(rows, "mode"),
            "girder_shares": lambda: by_name(self.girder_shares, "lane"),
            "stays": lambda: by_name(stays, "stay"),
        }


def summarise_model(bridge: Bridge, *, modes: int = 6, refinement: int = 1) -> ModelSummary:
    """Build the bridge's model and find its lowest modes. A `refinement` of 2 halves every element."""
    model = build_model(bridge, refinement=refinement)
    shapes, structure = model.mode_shapes(modes), model.structure
    longest = structure.spans.index(max(structure.spans))
    middle = structure.support_positions[longest] + structure.spans[longest] / 2
    shares, warnings = {}, []
    lanes = {name: lane.y for name, lane in bridge.lanes.items()} or {"centreline": 0.0}
    for name, y in lanes.items() if structure.member_names else ():
        try:
            shares[name] = model.girder_shares(
                [y - _WHEEL_LINES_APART / 2, y + _WHEEL_LINES_APART / 2], middle
            )
        except InputError as error:
            warnings.append(f"Lane '{name}' has no girder shares: {error.cause}.")
    return ModelSummary(
        shapes,
        model.total_mass_kg,
        shares,
        model.stay_tensions(),
        (*(_unit_errors(shapes, structure.spans) if shapes.is_placed else ()), *model.warnings, *warnings),
        structure.spans if structure.has_deck else (),
        tuple(type_of(bridge).member_stiffness_paths),
        tuple(model.program_frequencies()),
    )


def _unit_errors(shapes: ModeShapes, spans: Sequence[float]) -> Iterator[str]:
    """A stiffness in kN or a mass in tonnes, written with no unit, is out by a factor of 1,000."""
    vertical = [
        hz for hz, kind in zip(shapes.frequencies_hz, shapes.kinds, strict=True) if kind == "vertical"
    ]
    if not vertical:
        return
    sag = GRAVITY / (2 * math.pi * vertical[0]) ** 2 / max(spans)
    if not _PLAUSIBLE_SAG[0] < sag < _PLAUSIBLE_SAG[1]:
        yield (
            f"A first vertical mode of {vertical[0]:.3g} Hz is implausible for a bridge with a span of "
            f"{max(spans):.3g} m. Check the stiffness and the mass: a number with no unit is in N, m and kg."
        )
