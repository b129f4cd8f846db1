"""An LRFR load rating: the inner stringer of example A1 in AASHTO's Manual for Bridge Evaluation."""

import shm

section = {
    "capacity": "2873 kip ft",
    "dead_load": "569.3 kip ft",
    "distribution": 0.626,
    "trucks_per_day": 1000,
}
bridge = shm.load(
    {
        "name": "Example A1",
        # A simple span's moment does not depend on its stiffness or its mass.
        "structure": {"spans": ["65 ft"], "flexural_rigidity": 5e9, "mass_per_length": 9000},
        "sensors": {"midspan": {"quantity": "moment", "x": "32.5 ft"}},
        "rating": {"midspan": section},
    }
)
rating = shm.rate_bridge(bridge)
print(rating.to_dataframe()[["vehicle", "level", "factor"]].round(2))

corroded = shm.rate_bridge(bridge.with_changes({"rating.midspan.capacity": "1800 kip ft"}))
print(rating, corroded, sep="\n")

figure = shm.plot(corroded)
figure.write_html("rating.html")
