"""A footbridge of 50 m under crowds, by HiVoSS, and the tuned mass damper that it needs."""

import shm

structure = {
    "spans": ["50 m"],
    "flexural_rigidity": 2.05e10,
    "mass_per_length": "2.5 t/m",
    "damping": "0.6 %",
}
bridge = {
    "name": "Steel footbridge",
    "structure": structure,
    "assess": {"traffic": "foot", "walkway_width": "3 m", "footbridge": {"methods": ["hivoss"]}},
}
result = shm.assess_footbridge(bridge, densities=[0.2, 0.5, 1.0])

cases = result.to_dataframe()
print(cases[["mode", "frequency_hz", "density", "peak", "limit", "passed"]].round(2))
print(result.to_dataframe("dampers")[["mass_kg", "frequency_hz", "robust_mass_kg"]].round(2))
print(*result.warnings, sep="\n")

figure = shm.plot(result)
figure.write_html("footbridge.html")
