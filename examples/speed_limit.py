"""How fast may the truck cross? A model is updated from a simulated load test, and predicts other speeds.

For your own test, start from `result = shm.update("bridge.toml")`. This takes about a minute.
"""

import shm

result = shm.run_demo("out").result
print(result)  # see that it has converged, and explains the data

speeds = [f"{speed} km/h" for speed in range(30, 101, 10)]
prediction = shm.predict(result.bridge, result, speed=speeds, limit="0.5 m/s^2")  # the owner's own

table = prediction.to_dataframe().dropna(subset="exceedance")  # the accelerometers
print(table.pivot(index="speed_m_s", columns="sensor", values=["peak.mean", "exceedance"]).round(2))
print(prediction, *prediction.warnings, sep="\n")

figure = shm.plot(prediction, "A2")  # at the quarter point, which governs
figure.write_html("speed_limit.html")
