"""The modes of a real footbridge, from one impact and three accelerometers.

The data are by the ARTS Laboratory, University of South Carolina, under CC BY-SA 4.0.
`make data` fetches them.
"""

from pathlib import Path

import shm

file = Path(__file__).resolve().parents[2] / "shared" / "field" / "usc-footbridge" / "TestBridge_1.lvm"
modes = shm.identify_modes(file, fmax=30)  # or a DataFrame, an ObsPy stream or a Record

print(modes.to_dataframe()[["frequency_hz", "frequency_sd_hz", "damping_ratio"]].round(4))
print(*modes.warnings, sep="\n")

figure = shm.plot(modes)
figure.write_html("modes.html")
