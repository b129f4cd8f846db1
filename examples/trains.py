"""EN 1991-2's dynamic check of a railway span of 30 m, under three HSLM-A trains.

A real check needs all ten, which it takes if `trains` is left out.
"""

import shm

structure = {"spans": ["30 m"], "flexural_rigidity": 7.38631e10, "mass_per_length": "25 t/m"}  # 3 Hz
railway = {"line_speed": "200 km/h", "construction": "prestressed", "track_defects": "none"}
bridge = {"name": "Railway span", "structure": structure, "railway": railway}

result = shm.assess_railway(bridge, trains=["HSLM-A1", "HSLM-A6", "HSLM-A10"], speed="144:324:3.6 km/h")
trains = result.to_dataframe()
print(trains[["peak", "worst_speed_m_s", "first_over_m_s"]].round(2), result, *result.warnings, sep="\n")

figure = shm.plot(result)
figure.write_html("trains.html")
