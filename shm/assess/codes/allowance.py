"""A dynamic allowance, and the facts about a bridge that the formulas need."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Allowance:
    """A code's or a study's impact factor for one `effect`, such as moment, deflection, reaction or any.

    `value` is None where the formula is for another kind of bridge or lacks an input. Outside its range it
    has a value, but is not `in_range`. In both cases `note` says why.
    """

    name: str
    title: str
    effect: str
    value: float | None
    in_range: bool
    source: str
    note: str = ""


@dataclass(frozen=True)
class Site:
    """A place on a bridge, in SI. None is unknown. `span` is the one there, or the mean of two at a pier."""

    span: float | None = None
    span_count: int = 1
    at_pier: bool = False
    #: None for a straight bridge.
    radius: float | None = None
    frequency_hz: float | None = None
    traffic: str = "road"
    jurisdiction: str | None = None
    material: str | None = None
    #: None for a bridge that is not a box.
    box_girders: int | None = None
    is_cable_stayed: bool = False
    speed: float | None = None
    #: The heaviest vehicle's weight over the bridge's.
    weight_ratio: float | None = None

    @property
    def curvature(self) -> float:
        """Span over radius."""
        return self.span / self.radius if self.span and self.radius else 0.0


@dataclass(frozen=True)
class Formula:
    """A family of allowances from one source."""

    name: str
    title: str
    source: str

    def gives(self, effect: str, value: float, *limits: tuple[bool, str], note: str = "") -> Allowance:
        """Each of `limits` is whether a condition of the formula holds, and that condition in words."""
        broken = [words for holds, words in limits if not holds]
        if broken:
            note = f"Outside its range: it is for {'; '.join(broken)}. {note}".rstrip()
        return Allowance(self.name, self.title, effect, value, not broken, self.source, note)

    def declines(self, why: str) -> list[Allowance]:
        return [Allowance(self.name, self.title, "any", None, False, self.source, why)]


NEEDS_SPAN = "Needs structure.spans."
NEEDS_FREQUENCY = "Needs assess.frequency, or a [structure] table."
