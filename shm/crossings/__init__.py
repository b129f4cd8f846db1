"""Records to crossings and impact factors.

    impact factor = peak / static peak - 1

`passage` prepares one run: `screening` corrects its faults, `detection` finds the vehicle and the zero, and
`timing` fits its speed. `static_peak` takes that from the lane's crawls, or else from the run itself.
`load_test` does this for known vehicles, and `traffic_stream` for unknown ones. `governing` says which
sensors count. `gauges` sums a test up for each gauge and girder, and `repeated` its warnings. Every threshold
is in `settings`.
"""

from shm.crossings.load_test import Route, measure_runs, route_of
from shm.crossings.results import Crossing, ImpactResult, RunImpact, SensorImpact
from shm.crossings.timing import StaticResponse
from shm.crossings.traffic_stream import find_crossings

__all__ = [
    "Crossing",
    "ImpactResult",
    "Route",
    "RunImpact",
    "SensorImpact",
    "StaticResponse",
    "find_crossings",
    "measure_runs",
    "route_of",
]
