"""The tables of `shm rate`, and its conclusion in words."""

import math
from typing import TYPE_CHECKING

from shm.config.rating import USUAL_ALLOWANCE
from shm.errors import listed
from shm.report.display import heading, in_unit, plain, unit_of, with_unit
from shm.report.tables.text import TextTable, text_table

if TYPE_CHECKING:
    from shm.assess.rating.results import Posting, Rating, RatingResult, SectionRating

_BASES = {
    "stated": "the stated model",
    "tested": "the stated model times the test's K",
    "updated": "the updated model",
}


def rating_tables(result: "RatingResult", system: str) -> list[TextTable]:
    factors = [
        _factor_table(name, section, [rating for rating in result.ratings if rating.section == name], system)
        for name, section in result.sections.items()
    ]
    tables = [_section_table(result, system), _adjustment_table(result, system), *factors]
    return [table for table in (*tables, _posting_table(result, system)) if table.rows]


def show_rating(factor: float | None) -> str:
    """Just under one is never rounded up to it."""
    if factor is None or not math.isfinite(factor):
        return "–"
    return f"{min(factor, 0.999) if factor < 1 else factor:.3f}"


def _kind(section: "SectionRating") -> str:
    return "force" if section.effect == "reaction" else "moment"


def _section_table(result: "RatingResult", system: str) -> TextTable:
    rows = [
        (
            name,
            ", ".join(filter(None, [with_unit(section.x, "length", system), section.member])),
            section.effect,
            with_unit(section.capacity, _kind(section), system, 4),
            with_unit(section.permanent_load, _kind(section), system, 4),
            f"{section.distribution:.3f}",
            section.distribution_source,
        )
        for name, section in result.sections.items()
    ]
    columns = "Section|Place|Effect|Factored capacity|Factored dead load|Lanes carried|Source of distribution"
    return text_table("Rated sections", columns, rows)


def _adjustment_table(result: "RatingResult", system: str) -> TextTable:
    rows = [
        (
            name,
            found.gauge or "–",
            plain(found.calculated_strain, "strain", system),
            plain(found.measured_strain, "strain", system),
            f"{found.ka:.3f}",
            f"{found.kb:g}",
            f"{found.k:.3f}",
            f"{min(ratios):.2f} to {max(ratios):.2f}" if (ratios := found.load_ratios.values()) else "–",
        )
        for name, section in result.sections.items()
        if (found := section.adjustment)
    ]
    return text_table(
        "The test's adjustment",
        "Section|Gauge|Calculated, µε|Measured, µε|Ka|Kb|K|T/W",
        rows,
        "K = 1 + Ka Kb, where Ka is the calculated strain over the measured one, less one. Kb is the "
        "engineer's.",
        "T/W is the test truck's effect over that of each rating load.",
    )


def _factor_table(name: str, section: "SectionRating", ratings: list["Rating"], system: str) -> TextTable:
    kind, first = _kind(section), ratings[0]
    columns = {
        "Vehicle": [rating.vehicle for rating in ratings],
        "Level": [str(rating.level) for rating in ratings],
        "Load factor": [f"{rating.load_factor:.2f}" for rating in ratings],
        heading("One truck", kind, system): [plain(rating.effect, kind, system, 4) for rating in ratings],
        heading("LL + IM", kind, system): [plain(rating.live_load, kind, system, 4) for rating in ratings],
        "Stated": [show_rating(rating.stated) for rating in ratings],
    }
    notes = [f"The rating is that of {_BASES[section.basis]}."]
    if first.tested is not None:
        columns["With K"] = [show_rating(rating.tested) for rating in ratings]
    if first.updated is not None:
        columns["Updated (90\u00a0%)"] = [
            show_rating(rating.updated)
            + f" ({show_rating(rating.low)} to {show_rating(rating.high)})" * (rating.low != rating.high)
            for rating in ratings
        ]
    if first.span_effect is not None:
        columns[heading("Greatest in span", kind, system)] = [
            plain(rating.span_effect, kind, system, 4) for rating in ratings
        ]
        columns["Rating there"] = [show_rating(rating.span_factor) for rating in ratings]
        notes.append(
            "A truck's greatest moment lies a little off midspan. It is compared with the same capacity."
        )
    if service := [rating.vehicle for rating in ratings if rating.limit_state != "strength"]:
        notes.append(
            f"Service II, with its own load factors, governs for {listed(list(dict.fromkeys(service)), 14)}."
        )
    notes.append(
        f"The dynamic allowance is {section.dynamic_allowance:.0%}"
        + ", but 33% for HL-93" * (section.dynamic_allowance != USUAL_ALLOWANCE)
        + "."
    )
    rows = zip(*columns.values(), strict=True)
    return text_table(f"Rating factors: {name}", "|".join(columns), rows, *notes)


def _tons(weight: float, system: str) -> str:
    """Rounded down, as a sign must be."""
    return f"{math.floor(10 * in_unit(weight, 'truck', system) + 1e-6) / 10:.1f}"


def _posting_table(result: "RatingResult", system: str) -> TextTable:
    is_tested = any(section.basis != "stated" for section in result.sections.values())
    rows = [
        (
            posting.vehicle,
            _tons(posting.weight, system),
            show_rating(posting.factor),
            posting.section,
            _tons(posting.safe_load, system),
            *[_tons(posting.stated_safe_load, system)] * is_tested,
            {"unrestricted": "none", "posted": "POST", "closed": "CLOSE"}[posting.state]
            if posting.sets_posting
            else "for comparison",
        )
        for posting in result.postings
    ]
    weight, safe, untested = (
        heading(text, "truck", system) for text in ("Weight", "Safe load", "Without the test")
    )
    columns = f"Vehicle|{weight}|Least factor|At|{safe}|{f'{untested}|' * is_tested}Posting"
    note = (
        "The safe load is W (RF − 0.3) / 0.7 for a factor under 1. Below 0.3 the bridge is closed to that "
        "truck."
    )
    return text_table("Posting", columns, rows, note, "A ton is 2,000 lb." * (system == "us"))


def posting_headline(result: "RatingResult") -> str:
    states = {posting.state for posting in result.postings if posting.sets_posting}
    if states == {"closed"}:
        return "The bridge must be closed to trucks"
    limited = [
        posting for posting in result.postings if posting.sets_posting and posting.state != "unrestricted"
    ]
    if limited and all(posting.is_emergency for posting in limited):
        return "The bridge must be posted for emergency vehicles only"
    return (
        "The bridge must be posted" if result.needs_posting else "No posting is needed at the rated sections"
    )


def rating_sentences(result: "RatingResult", system: str) -> list[str]:
    inventory, operating = (
        min((rating for rating in result.ratings if rating.level == level), key=lambda rating: rating.least)
        for level in ("inventory", "operating")
    )
    bounds = ""
    if inventory.basis == "updated" and inventory.low != inventory.high:
        bounds = f" (90 %: {show_rating(inventory.low)} to {show_rating(inventory.high)})"
    sentences = [
        f"HL-93 rates {show_rating(inventory.factor)}{bounds} at inventory and "
        f"{show_rating(operating.factor)} at operating level, at section {inventory.section}, by "
        f"{_BASES[inventory.basis]}."
    ]
    postings = [posting for posting in result.postings if posting.sets_posting]

    def limit(posting: "Posting") -> str:
        return f"{posting.vehicle} {_tons(posting.safe_load, system)} {unit_of('truck', system)}"

    if posted := [limit(posting) for posting in postings if posting.state == "posted"]:
        sentences.append(f"Safe loads: {', '.join(posted)}.")
    if closed := [posting.vehicle for posting in postings if posting.state == "closed"]:
        sentences.append(f"It is closed to {', '.join(closed)}.")
    if not result.needs_posting:
        worst = min(postings, key=lambda posting: posting.factor)
        sentences.append(
            f"The least factor of any truck is {show_rating(worst.factor)}, for {worst.vehicle}."
        )
    lifted = [p.vehicle for p in postings if p.state == "unrestricted" and p.stated_safe_load < p.weight]
    if lifted:
        sentences.append(f"Without the test, {', '.join(lifted)} would need posting.")
    return sentences
