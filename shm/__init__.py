"""Reconcile a bridge's measured response with its model.

The names below are the public API. They load on first use, so that `import shm` stays quick. A function that
takes a bridge also takes whatever `load` does.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_NAMES = {
    "shm.assess": ("assess_comfort", "assess_fatigue", "cable_tension", "check_bridge"),
    "shm.assess.footbridge": ("assess_footbridge",),
    "shm.assess.railway.envelope": ("assess_railway",),
    "shm.assess.rating.rate": ("rate_bridge",),
    "shm.bridges": ("summarise_model",),
    "shm.updating.placement": ("plan_sensors",),
    "shm.config": ("Bridge", "load"),
    "shm.demo.load_test": ("run_demo",),
    "shm.errors": ("InputError", "ShmError"),
    "shm.fleet.backfill": ("backfill",),
    "shm.fleet.updates": ("update_fleet",),
    "shm.modal": ("FrequencyHistory", "detect_drift", "identify_modes"),
    "shm.monitor": ("acknowledge_alert", "read_alerts", "read_status", "run_monitor"),
    "shm.monitor.amendments": ("amend",),
    "shm.monitor.model_versions": ("list_versions",),
    "shm.playback.replay": ("replay",),
    "shm.readers": ("inspect_file", "read", "read_chunks", "read_sensors", "write_bridge_file"),
    "shm.records": ("Channel", "Record"),
    "shm.report.figures.plotting": ("plot",),
    "shm.report.owner.report": ("write_owner_report",),
    "shm.store.export": ("export",),
    "shm.traffic.simulation": ("simulate",),
    "shm.updating.results.compare": ("compare_models",),
    "shm.updating.impact": ("measure_impact",),
    "shm.updating.predict": ("predict",),
    "shm.updating.update": ("update",),
    "shm.web": ("serve",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:  # the same names, for type checkers and editors
    from shm.assess import assess_comfort as assess_comfort
    from shm.assess import assess_fatigue as assess_fatigue
    from shm.assess import cable_tension as cable_tension
    from shm.assess import check_bridge as check_bridge
    from shm.assess.footbridge import assess_footbridge as assess_footbridge
    from shm.assess.railway.envelope import assess_railway as assess_railway
    from shm.assess.rating.rate import rate_bridge as rate_bridge
    from shm.bridges import summarise_model as summarise_model
    from shm.config import Bridge as Bridge
    from shm.config import load as load
    from shm.demo.load_test import run_demo as run_demo
    from shm.errors import InputError as InputError
    from shm.errors import ShmError as ShmError
    from shm.fleet.backfill import backfill as backfill
    from shm.fleet.updates import update_fleet as update_fleet
    from shm.modal import FrequencyHistory as FrequencyHistory
    from shm.modal import detect_drift as detect_drift
    from shm.modal import identify_modes as identify_modes
    from shm.monitor import acknowledge_alert as acknowledge_alert
    from shm.monitor import read_alerts as read_alerts
    from shm.monitor import read_status as read_status
    from shm.monitor import run_monitor as run_monitor
    from shm.monitor.amendments import amend as amend
    from shm.monitor.model_versions import list_versions as list_versions
    from shm.playback.replay import replay as replay
    from shm.readers import inspect_file as inspect_file
    from shm.readers import read as read
    from shm.readers import read_chunks as read_chunks
    from shm.readers import read_sensors as read_sensors
    from shm.readers import write_bridge_file as write_bridge_file
    from shm.records import Channel as Channel
    from shm.records import Record as Record
    from shm.report.figures.plotting import plot as plot
    from shm.report.owner.report import write_owner_report as write_owner_report
    from shm.store.export import export as export
    from shm.traffic.simulation import simulate as simulate
    from shm.updating.impact import measure_impact as measure_impact
    from shm.updating.placement import plan_sensors as plan_sensors
    from shm.updating.predict import predict as predict
    from shm.updating.results.compare import compare_models as compare_models
    from shm.updating.update import update as update
    from shm.web import serve as serve

    __version__: str
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("bridge-shm")
        if name not in _HOMES:
            raise AttributeError(f"module 'shm' has no attribute '{name}'")
        value = getattr(import_module(_HOMES[name]), name)
        if hasattr(value, "__code__") and value.__code__.co_varnames[:1] in (("bridge",), ("bridges",)):
            return import_module("shm.config.loading").taking_any_bridge(value)
        return value

    def __dir__() -> list[str]:
        return __all__
