"""The conclusions on the rating, the response, the girders' shares and the deflection."""

import math
from typing import TYPE_CHECKING

from shm.config import Bridge
from shm.report.display import with_unit
from shm.report.tables.gauges import RowFactors, greatest_factor
from shm.report.tables.rating import posting_headline, rating_sentences
from shm.report.update.summary import Card, Tone
from shm.report.wording import in_words

if TYPE_CHECKING:
    from shm.assess import CheckResult
    from shm.assess.rating.results import RatingResult
    from shm.crossings import ImpactResult

#: The first of these that was measured speaks for the test.
_MAIN_QUANTITIES = ("strain", "stress", "deflection", "moment", "reaction", "tension", "force", "rotation")


def rating_card(rating: "RatingResult", system: str) -> Card:
    lines = rating_sentences(rating, system) + ["See the cautions on it."] * bool(rating.warnings)
    tone: Tone = "bad" if rating.needs_posting else "doubt" if rating.warnings else "good"
    return Card("Load rating", posting_headline(rating), tone, tuple(lines))


def response_card(impact: "ImpactResult", system: str) -> Card | None:
    peaks = {
        kind: max(own, key=lambda name: impact.gauges[name].peak)
        for kind in _MAIN_QUANTITIES
        if (
            own := [
                name for name, gauge in impact.gauges.items() if gauge.quantity == kind and gauge.is_clear
            ]
        )
    }
    if not peaks:
        return None
    (kind, name), *others = peaks.items()
    gauge = impact.gauges[name]
    stress = f", or {with_unit(gauge.stress, 'stress', system)}" * (
        kind == "strain" and math.isfinite(gauge.stress)
    )
    lines = [f"It was at {name}, in run {gauge.peak_run}."]
    if math.isfinite(gauge.repeatability):
        lines.append(f"Its crawls agree within {gauge.repeatability:.1%}.")
    if math.isfinite(gauge.residual):
        lines.append(f"It returns to zero within {abs(gauge.residual):.1%} of its static peak.")
    lines += [
        f"The greatest {other} is {with_unit(impact.gauges[at].peak, other, system)}, at {at}."
        for other, at in others
    ]
    if heights := sorted(axis.above_lower_gauge for axis in impact.neutral_axes.values()):
        ends = dict.fromkeys(with_unit(height, "height", system) for height in (heights[0], heights[-1]))
        lines.append(f"The neutral axis lies {' to '.join(ends)} above the lower gauges.")
    of_rows = {text for row in impact.rows.values() for text in row.warnings}
    is_doubted = any(text not in of_rows for text in impact.gauge_warnings)
    lines += ["See the cautions on the gauges."] * is_doubted
    headline = f"The greatest {kind} is {with_unit(gauge.peak, kind, system)}{stress}"
    return Card("Response to the test vehicle", headline, "doubt" if is_doubted else "plain", tuple(lines))


def sharing_card(bridge: Bridge, impact: "ImpactResult", factors: RowFactors) -> Card | None:
    """Of the row that reads most."""
    rows = {name: row for name, row in impact.rows.items() if row.shares}
    if not rows:
        return None
    strains = [name for name in rows if bridge.sensors[rows[name].sensors[0]].quantity == "strain"]
    name = max(strains or rows, key=lambda name: max(map(abs, rows[name].totals.values())))
    row = rows[name]
    share, gauge = max((share, gauge) for gauge, share in row.superposed[0].shares.items())
    lines = [f"That is {gauge}, in row {name}. An equal share would be {1 / len(row.sensors):.0%}."]
    if row.doubts:
        lines.append(
            in_words(f"These cannot be taken as shares of the load: {'; '.join(row.doubts)}.", bridge)
        )
        headline = f"One gauge reads up to {share:.0%} of its row's sum"
        return Card("Sharing between the girders", headline, "doubt", tuple(lines))
    trucks = 2 if len(row.superposed) > 1 and not row.superposed[1].overlap else 1
    if measured := greatest_factor(row, "inner", trucks):
        codes = [
            f"{code.rule} gives {value:.2f}"
            for code in factors.get(name, ())
            if code.girder == "inner" and (value := code.one_lane if trucks == 1 else code.more_lanes)
        ]
        lines.append(
            f"With {'one lane' if trucks == 1 else 'two or more lanes'} loaded, an inner girder's "
            f"distribution factor is {measured[0]:.2f}" + f", where {' and '.join(codes)}" * bool(codes) + "."
        )
    return Card(
        "Sharing between the girders",
        f"One girder carries up to {share:.0%} of a truck",
        "plain",
        tuple(lines),
    )


def deflection_card(bridge: Bridge, checks: "CheckResult", system: str) -> Card | None:
    if not checks.deflections:
        return None
    worst = max(checks.deflections, key=lambda span: (span.high or span.value) / span.limit)
    low, value, high, limit = (
        with_unit(size, "deflection", system) for size in (worst.low, worst.value, worst.high, worst.limit)
    )
    verdicts: dict[bool | None, tuple[str, Tone]] = {
        True: ("Within the limit", "good"),
        False: ("Over the limit", "bad"),
        None: ("Undecided, since the stiffness is not known well enough", "doubt"),
    }
    bounds = f" (90 %: {low} to {high})" * (worst.low is not None)
    where = f" in span {worst.span}" * (len(checks.deflections) > 1)
    line = (
        f"The {checks.model} model gives {value}{bounds}{where} under AASHTO's design load. The limit is "
        f"{limit}."
    )
    headline, tone = verdicts[worst.passed]
    is_read = any(
        sensor.quantity == "deflection" and sensor.is_predicted for sensor in bridge.sensors.values()
    )
    if checks.is_frequency_modelled and not is_read:
        caveat = "No measured frequency or deflection confirms the model's stiffness."
        return Card("Live-load deflection", headline, "doubt" if tone == "good" else tone, (line, caveat))
    return Card("Live-load deflection", headline, tone, (line,))
