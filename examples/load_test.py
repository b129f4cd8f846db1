"""Impact factors from a real load test: a dump truck on the Ashland bridge, Nebraska.

The data are by Dr Linzell's team, under CC BY-SA 4.0. `make data` fetches them.
"""

from pathlib import Path

import shm

project = Path(__file__).resolve().parents[1]
bridge = shm.load(project / "models" / "ashland.toml", data=project.parent / "shared" / "field" / "ashland")
impact = shm.measure_impact(bridge)

runs = impact.to_dataframe().query("sensor == 'midspan' and not crawl and not flagged").set_index("run")
print(runs[["lane", "speed_m_s", "impact_factor"]].round(3))
print(*impact.warnings, sep="\n")

figure = shm.plot(impact, units="us")
figure.write_html("load_test.html")
