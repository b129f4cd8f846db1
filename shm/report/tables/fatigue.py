"""The tables of `shm fatigue`."""

from typing import TYPE_CHECKING

from shm.report.display import number, with_unit
from shm.report.tables.text import TextTable, show_years, text_table

if TYPE_CHECKING:
    from shm.assess.fatigue.damage import FatigueResult


def fatigue_tables(result: "FatigueResult", system: str = "si") -> list[TextTable]:
    from shm.assess.fatigue.damage import SOURCE

    channels = result.channels
    counts = [
        (
            name,
            f"{channel.cycles:,.1f}",
            with_unit(channel.max_range, "stress", system),
            with_unit(channel.effective_range, "stress", system),
            number(channel.equivalent_cycles),
        )
        for name, channel in channels.items()
    ]
    lives = [
        (
            name,
            category,
            number(life.damage),
            show_years(life.life_years),
            with_unit(life.threshold, "stress", system),
            "no" if life.below_threshold else "YES",
        )
        for name, channel in channels.items()
        for category, life in channel.categories.items()
    ]
    ringing = [
        (
            name,
            number(ring.extra_cycles),
            f"{ring.life_factor:.0%}",
            number(ring.extra_cycles_above_threshold),
        )
        for name, channel in channels.items()
        if (ring := channel.ringing)
    ]
    tables = [
        text_table(
            "Rainflow count (ASTM E1049)",
            "Channel|Cycles|Greatest range|Effective range|Equivalent cycles of the greatest",
            counts,
        ),
        text_table(
            "Damage and life",
            "Channel|Category|Miner's sum|Life, years|Threshold|Over threshold",
            lives,
            "The life is from new, with every cycle counted.",
            "It is unlimited if no range ever exceeds the threshold.",
            f"Source: {SOURCE}.",
        ),
        text_table(
            "Free vibration by Darjani (2013), equations 5.13 to 5.16",
            "Channel|Extra cycles per truck|Life left|Extra cycles above the threshold",
            ringing,
            "For a design that counts one cycle per truck. The rainflow count already includes these cycles.",
        ),
    ]
    return [table for table in tables if table.rows]
