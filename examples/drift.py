"""Has the bridge changed? Two years of a simulated frequency, which loses 1 % on 1 September 2025.

The weather moves it by more than that, so its effect is first learnt from a baseline year.
"""

import numpy as np
import pandas as pd

import shm

rng, times = np.random.default_rng(0), pd.date_range("2024-01-01", "2025-12-31", freq="6h")
temperature = 12 - 11 * np.cos(2 * np.pi * times.day_of_year / 365) + rng.normal(0, 3, len(times))
change = -0.001 * temperature - 0.01 * (times >= "2025-09-01") + rng.normal(0, 0.002, len(times))
table = pd.DataFrame({"f1": 3.2 * (1 + change), "temperature": temperature}, times)

drift = shm.detect_drift(table, baseline_until="1 January 2025")
alarms = drift.to_dataframe()
print(alarms[["onset", "start", "end", "shifts.f1"]])

figure = shm.plot(drift, "against time")
figure.write_html("drift.html")
