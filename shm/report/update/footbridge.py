"""The report's section on vibration under people. It applies where the bridge file gives a walkway."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from shm.assess.footbridge import FootbridgeResult, assess_footbridge
from shm.criteria import UNCONFIRMED
from shm.errors import InputError
from shm.report.display import plain, unit_of
from shm.report.figures.footbridge import footbridge_plates
from shm.report.page import Plate
from shm.report.tables.footbridge import (
    NOTABLE,
    damped_modes,
    damper_mass,
    footbridge_sentences,
    footbridge_tables,
    load_in_words,
    notable_cases,
    share_of_limit,
    whole_people,
    with_interval,
)
from shm.report.tables.text import TextTable
from shm.report.update.summary import Card, Tone

if TYPE_CHECKING:
    from shm.updating.results.result import UpdateResult

TITLE = "Vibration under people"


@dataclass(frozen=True)
class FootbridgeSection:
    parts: Sequence[str | TextTable | Plate] = ()
    cards: Sequence[Card] = ()
    cautions: Sequence[str] = ()


def footbridge_section(update: "UpdateResult", system: str) -> FootbridgeSection:
    """Empty for a bridge with no walkway. One that cannot be checked must not cost the update its results."""
    bridge = update.bridge
    if update.damage is not None:  # it looked only for a change
        return FootbridgeSection()
    if bridge.assess.walkway_width is None:
        missing = f"{TITLE} was not predicted, since the walkway's width is not given."
        return FootbridgeSection(cautions=[missing] * (bridge.assess.traffic == "foot"))
    if not (update.converged and update.explains_data):
        return FootbridgeSection(cautions=[f"{TITLE} was not predicted, since the update failed."])
    try:
        result = assess_footbridge(bridge, update)
    except InputError as error:
        return FootbridgeSection(cautions=[f"{TITLE} was not predicted: {error.cause}."])
    cases = notable_cases(result.cases)
    shown, lines = replace(result, cases=cases), footbridge_sentences(result)
    if len(cases) < len(result.cases):
        lines.append(f"The modes that a method's table leaves out stay under {NOTABLE:.0%} of its limit.")
    parts: list[str | TextTable | Plate] = [" ".join(lines)] if lines else []
    parts += [*footbridge_plates(shown, system), *footbridge_tables(shown, system)]
    return FootbridgeSection(parts, [_card(result, system)], result.warnings)


def _card(result: FootbridgeResult, system: str) -> Card:
    verdicts = {case.passed for case in result.cases}
    unstable = [crowd for crowd in result.greatest_crowds if crowd.limited_by == "lock-in"]
    tone: Tone
    if False in verdicts:
        tone, headline = "bad", "A limit is exceeded under the guides' loads"
    elif None in verdicts:
        tone, headline = "doubt", "A limit may be exceeded under the guides' loads"
    elif unstable:
        tone, headline = "doubt", "Within the limits, but a large crowd can lock in"
    elif result.not_checked:
        tone, headline = "doubt", "Within the limits, as far as it was checked"
    else:
        tone, headline = "good", "Within the limits under the guides' loads"
    lines = []
    if worst := max(result.cases, key=share_of_limit, default=None):
        peak = with_interval(
            worst.peak, worst.low, worst.high, lambda each: plain(each, "acceleration", system)
        )
        lines.append(
            f"The worst case is mode {result.mode_label(worst.mode, worst.direction)}, by "
            f"{load_in_words(worst)}: {peak} {unit_of('acceleration', system)}, against a limit of "
            f"{plain(worst.limit, 'acceleration', system)}" + f" ({UNCONFIRMED})" * worst.is_unconfirmed + "."
        )
    if first := min(unstable, key=lambda crowd: crowd.people, default=None):
        mark = f" ({UNCONFIRMED})" * first.is_unconfirmed
        lines.append(f"Lateral lock-in starts at about {whole_people(first.people)} people{mark}.")
    damped = damped_modes(result)
    for each in result.dampers:
        which = "further damper" if each.mode in damped else "damper"
        lines.append(
            f"A {which} of {damper_mass(each.robust_mass_kg, system)} keeps the limits in mode {each.mode}."
            if each.robust_mass_kg
            else f"No damper is sure to keep the limits in mode {each.mode}."
        )
    lines += [f"{what} was not checked." for what in result.not_checked]
    return Card(TITLE, headline, tone, tuple(lines))
