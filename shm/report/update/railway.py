"""A railway bridge's part of the update report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from shm.assess.railway.envelope import assess_railway
from shm.assess.railway.sweep import is_railway
from shm.bridges import build_model
from shm.errors import InputError
from shm.report.figures.railway import railway_plates
from shm.report.page import Plate
from shm.report.tables.railway import railway_basis, railway_headline, railway_sentences, railway_tables
from shm.report.tables.text import TextTable
from shm.report.update.summary import Card, Tone

if TYPE_CHECKING:
    from shm.updating.results.result import UpdateResult

#: Of those that the model keeps by default. With more, the check on every draw takes many minutes.
_MOST_MODES = 15


@dataclass(frozen=True)
class RailwayPart:
    cards: tuple[Card, ...] = ()
    parts: tuple[str | TextTable | Plate, ...] = ()
    cautions: tuple[str, ...] = ()


def railway_part(update: "UpdateResult", system: str) -> RailwayPart:
    """Empty for any other bridge. A check that cannot be made must not cost the update its results."""
    if not is_railway(update.bridge) or update.damage is not None:
        return RailwayPart()
    if not (update.converged and update.explains_data):
        return _unchecked("The update failed.")
    if len(build_model(update.bridge).frequencies_hz()) > _MOST_MODES:
        line = "With so many modes the check takes longer than the update. Run `shm trains` on the posterior."
        return RailwayPart((Card("Trains", "Not checked here", "doubt", (line,)),))
    try:
        result = assess_railway(update.bridge, update, seed=update.seed)
    except InputError as error:
        return _unchecked(f"The check stopped: {error.cause}. `shm trains` says what it needs.")
    tone: Tone = "plain"
    if result.withheld or result.design_speed_m_s:
        tone = "doubt" if result.keeps_limit is None else "good" if result.keeps_limit else "bad"
    lines = (*railway_sentences(result, system), *["See the cautions on it."] * bool(result.warnings))
    return RailwayPart(
        (Card("Trains", railway_headline(result, system), tone, lines),),
        (" ".join(railway_basis(result)), *railway_plates(result, system), *railway_tables(result, system)),
        tuple(f"Trains: {warning}" for warning in result.warnings),
    )


def _unchecked(why: str) -> RailwayPart:
    return RailwayPart((Card("Trains", "No speed can be given", "doubt", (why,)),))
