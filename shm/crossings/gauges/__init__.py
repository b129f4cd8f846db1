"""What a load test shows of each gauge and girder, whether the model predicts it or not.

`path` tells where the truck drove from what it amplified, `summary` gives each gauge's line of results,
`rows` the girders' shares, and `neutral_axis` the height of zero strain. `edge_modes` uses a row to tell a
girder's mode from the deck's.
"""

from dataclasses import replace

from shm.config import Bridge
from shm.crossings.gauges.neutral_axis import neutral_axes
from shm.crossings.gauges.path import with_paths
from shm.crossings.gauges.rows import measure_row
from shm.crossings.gauges.summary import gauge_warnings, summarise_gauges
from shm.crossings.results import ImpactResult


def with_gauge_results(bridge: Bridge, impact: ImpactResult, modulus: float | None) -> ImpactResult:
    """`modulus` turns strain into stress."""
    runs = with_paths(bridge, impact.runs)
    gauges = summarise_gauges(bridge, runs, modulus)
    rows = {name: measure_row(bridge, name, runs) for name in bridge.gauge_rows}
    axes, axis_notes = neutral_axes(bridge, runs)
    notes = (*(text for row in rows.values() for text in row.warnings), *gauge_warnings(gauges), *axis_notes)
    return replace(impact, runs=runs, gauges=gauges, rows=rows, neutral_axes=axes, gauge_warnings=notes)
