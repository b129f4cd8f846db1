"""Ready vehicles. The codes fix only loads and spacings, so their suspensions are the defaults."""

from collections.abc import Mapping
from typing import Any

from shm.config.traffic.trains import HSLM_B, TRAINS
from shm.units import FOOT, KIP


def _truck(model: str, kips: tuple[float, ...], feet: tuple[float, ...]) -> dict[str, Any]:
    return {
        "model": model,
        "axle_loads": tuple(load * KIP for load in kips),
        "axle_spacings": tuple(spacing * FOOT for spacing in feet),
        "track_width": 6 * FOOT,
    }


PRESETS: dict[str, dict[str, Any]] = {
    # AASHTO's design truck, at the shortest rear spacing (it may be up to 30 ft).
    "HS20": _truck("articulated", (8, 32, 32), (14, 14)),
    # The truck alone: HL-93's lane load takes no dynamic allowance.
    "HL-93": _truck("articulated", (8, 32, 32), (14, 14)),
    "HL-93-tandem": _truck("sprung", (25, 25), (4,)),
    # AASHTO's legal trucks, for load rating.
    "Type3": _truck("rigid", (16, 17, 17), (15, 4)),
    "Type3S2": _truck("articulated", (10, 15.5, 15.5, 15.5, 15.5), (11, 4, 22, 4)),
    # A truck and a full trailer, which lays no load on it.
    "Type3-3": _truck("sprung", (12, 12, 12, 16, 14, 14), (15, 4, 15, 16, 4)),
    # Its specialised hauling vehicles, and the notional load that envelops them, at its shortest.
    "SU4": _truck("rigid", (12, 8, 17, 17), (10, 4, 4)),
    "SU5": _truck("rigid", (12, 8, 8, 17, 17), (10, 4, 4, 4)),
    "SU6": _truck("rigid", (11.5, 8, 8, 17, 17, 8), (10, 4, 4, 4, 4)),
    "SU7": _truck("rigid", (11.5, 8, 8, 17, 17, 8, 8), (10, 4, 4, 4, 4, 4)),
    "NRL": _truck("rigid", (6, 8, 8, 17, 17, 8, 8, 8), (6, 4, 4, 4, 4, 4, 4)),
    # The FAST Act's emergency vehicles.
    "EV2": _truck("rigid", (24, 33.5), (15,)),
    "EV3": _truck("rigid", (24, 31, 31), (15, 4)),
    # Darjani (2013): the commonest truck in New Jersey's weigh-in-motion data.
    "NJ122": _truck("articulated", (12, 12, 12, 12, 12), (16, 4, 32, 4)),
    # Honda, Kobori and Yamada (1986).
    "Honda": {
        "model": "sprung",
        "axle_loads": (196e3,),
        "axle_mass": 2000.0,
        "suspension_stiffness": 6830.6e3,
        "suspension_damping": 24.5e3,
        "tyre_stiffness": 13328e3,
        "tyre_damping": 29.4e3,
    },
}
#: The trucks above, and the trains.
READY_NAMES = (*PRESETS, *TRAINS, HSLM_B)


def preset_name(name: str) -> str | None:
    """The ready vehicle that `name` spells, whatever its case, spaces and hyphens."""

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text)).lower()

    return next((known for known in READY_NAMES if letters(known) == letters(name)), None)


def with_ready_vehicles(tables: dict[str, Any]) -> dict[str, Any]:
    """A bridge file's tables, with one for each ready vehicle that a run names and the file does not."""
    vehicles, runs = tables.get("vehicles", {}), tables.get("runs")
    if not isinstance(vehicles, Mapping) or not isinstance(runs, list | tuple):
        return tables
    names = [run.get("vehicle") for run in runs if isinstance(run, Mapping)]
    # "HS20" beside the file's own "hs20" is more likely a typing error than the ready truck.
    taken = {None, *(preset_name(str(name)) for name in vehicles)}
    ready = {
        name: {"preset": name} for name in names if isinstance(name, str) and preset_name(name) not in taken
    }
    return tables | {"vehicles": {**vehicles, **ready}} if ready else tables
