"""The five figures of a bridge's first page, each of the last 24 hours."""

import math
from dataclasses import dataclass, replace

from shm.criteria import UNCONFIRMED
from shm.report.display import number
from shm.report.owner.summaries import PeriodSummary
from shm.report.owner.wording import MEASURES, Wording, ago, counted, kind_of, percent, years
from shm.web.views.condition import Condition


@dataclass(frozen=True)
class Tile:
    title: str
    page: str
    value: str = "–"
    caption: str = "Nothing measured in the last 24 h"
    #: A state, "plain" for a figure with no verdict, or "none" for no figure.
    tone: str = "none"
    share: float | None = None


def tiles_of(condition: Condition, summary: PeriodSummary, words: Wording) -> list[Tile]:
    measured = [
        _frequencies(condition, summary),
        _comfort(summary, words),
        _impact(summary, words),
        _fatigue(summary, words),
    ]
    if not condition.is_monitored:
        # "No crossing found" would say that someone looked, and a tick that all is well.
        measured = [Tile(tile.title, tile.page) if tile.tone == "none" else tile for tile in measured]
        measured = [replace(tile, tone="plain") if tile.tone == "normal" else tile for tile in measured]
    return [*measured, _sensors(condition)]


def _frequencies(condition: Condition, summary: PeriodSummary) -> Tile:
    tile, window = Tile("Frequencies", "frequencies"), condition.window
    if not summary.modes or window is None:
        return replace(tile, caption="No mode identified in the last 24 h")
    judged = [mode for mode in summary.modes if math.isfinite(mode.change)]
    if not judged or window.statistic is None:
        why = window.chart_note or "no baseline yet"
        value = f"{number(summary.modes[0].frequency_hz)} Hz"
        return replace(
            tile, value=value, caption=f"Not judged: {why}", tone="alert" if window.alarm else "plain"
        )
    mode = max(judged, key=lambda mode: abs(mode.change))
    caption = f"Greatest change from the baseline, in the {number(mode.frequency_hz)} Hz mode"
    tone = "alert" if window.alarm else "normal"
    return replace(tile, value=percent(mode.change, "+.1f"), caption=caption, tone=tone)


def _comfort(summary: PeriodSummary, words: Wording) -> Tile:
    tile = Tile("Comfort", "comfort")
    rows = [row for row in summary.comfort if math.isfinite(row.share)]
    if not rows:
        return tile if summary.comfort else replace(tile, caption="No accelerometer has a limit")
    worst = max(rows, key=lambda row: row.share)
    tone, kind = worst.verdict[0], kind_of(worst.limit.measure)
    caption = (
        f"{MEASURES[worst.limit.measure]} {words.value(worst.worst, kind, 2)} at {worst.sensor}; "
        f"limit {words.value(worst.limit.value, kind, 2)}"
    ) + f" ({UNCONFIRMED})" * worst.limit.is_unconfirmed
    if tone != "alert" and any(row.verdict[0] != "normal" for row in summary.comfort):
        tone, caption = "attention", f"{caption}. Not every sensor could be judged"
    return replace(
        tile, value=f"{percent(worst.share)} of limit", caption=caption, tone=tone, share=worst.share
    )


def _impact(summary: PeriodSummary, words: Wording) -> Tile:
    tile = Tile("Impact factor", "crossings")
    if not summary.crossings:
        return replace(tile, caption="No crossing found in the last 24 h")
    name, totals = max(summary.crossings.items(), key=lambda item: item[1]["impact_factors"])
    if not totals["impact_factors"]:
        return replace(tile, caption=f"Not measurable in {counted(int(totals['crossings']), 'crossing')}")
    count = counted(int(totals["impact_factors"]), "crossing")
    caption = f"Mean of {count} at {name}; greatest {totals['impact_max']:.2f}"
    caption += f". Peak {words.value(summary.peaks[name], words.bridge.sensors[name].quantity)}"
    return replace(tile, value=f"{totals['impact_mean']:.2f}", caption=caption, tone="plain")


def _fatigue(summary: PeriodSummary, words: Wording) -> Tile:
    tile = Tile("Fatigue", "fatigue")
    if not summary.fatigue:
        return replace(tile, caption="No stress cycle counted in the last 24 h")
    if rated := [row for row in summary.fatigue if math.isfinite(row.damage)]:
        worst = min(rated, key=lambda row: row.life_years)
        caption = f"Life of a new detail under this traffic, at {worst.sensor}"
        return replace(tile, value=years(worst.life_years), caption=caption, tone="plain")
    worst = max(summary.fatigue, key=lambda row: row.max_range)
    value = words.value(worst.max_range, words.bridge.sensors[worst.sensor].quantity)
    return replace(tile, value=value, caption=f"Greatest range, at {worst.sensor}", tone="plain")


def _sensors(condition: Condition) -> Tile:
    total = len(condition.sensors)
    tone = "attention" if condition.working < total else "normal"
    caption = f"Last sample: {ago(condition.last_ns)}"
    tone = tone if condition.is_monitored else "unmonitored"
    return Tile("Sensors working", "sensors", f"{condition.working} of {total}", caption, tone)
