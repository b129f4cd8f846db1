"""A design made in code: how do the deck's stiffness and the road change a truck's impact factor?"""

import shm

bridge = shm.load(
    {
        "name": "Scheme A",
        "structure": {"spans": ["30 m"], "flexural_rigidity": "40e9 N m^2", "mass_per_length": "10 t/m"},
        "vehicles": {
            "truck": {"model": "rigid", "axle_loads": ["60 kN", "120 kN"], "axle_spacings": ["4.5 m"]}
        },
        "sensors": {"midspan": {"quantity": "deflection", "x": "15 m"}},
        "road": {"roughness": "A"},
    }
)
options = {
    "as drawn": bridge,
    "stiffer": bridge.with_changes({"structure.flexural_rigidity": "60e9 N m^2"}),
    "worn road": bridge.with_changes({"road.roughness": "C"}),
}

speeds = [f"{speed} km/h" for speed in range(40, 121, 10)]
crossings = {name: shm.simulate(option, speed=speeds, roads=16) for name, option in options.items()}
for name, result in crossings.items():
    table = result.to_dataframe()
    static_mm, greatest = 1000 * table.static_peak[0], table.impact_factor.max()
    print(f"{name}: {static_mm:.2f} mm at a crawl, and a mean impact factor of up to {greatest:.2f}")

figure = shm.plot(crossings["as drawn"])
figure.write_html("design.html")
