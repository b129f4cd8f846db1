"""What other software watches: health probes and Prometheus metrics."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, get_args

from fastapi import APIRouter, Request, Response
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.exposition import generate_latest

from shm.errors import ShmError
from shm.store.alert_log import Kind
from shm.times import SECOND
from shm.web.routes import schemas
from shm.web.views.condition import Condition, State, worst_first

router = APIRouter(tags=["Health"])

#: Each gauge's labels after `bridge`, and its meaning.
_GAUGES = {
    "bridge_info": (("name",), "Always 1: the bridge's name."),
    "bridge_state": (("state",), "1 for the state that the bridge is in."),
    "bridge_monitored": ((), "1 while fresh data from the structure are being analysed."),
    "monitor_running": ((), "1 while the monitor runs."),
    "monitor_heartbeat_timestamp_seconds": ((), "When the monitor last showed that it ran."),
    "alerts_open": (("kind",), "Alerts that have not cleared."),
    "alerts_unacknowledged": ((), "Alerts, open or cleared, that nobody has acknowledged."),
    "windows_pending": ((), "Windows that wait for analysis."),
    "window_end_timestamp_seconds": ((), "The end of the last window analysed."),
    "drift_statistic": ((), "The control chart in the last window. Its limit is 1."),
    "messages_waiting": (("destination",), "Alerts and results that are not yet delivered."),
    "source_up": (("source",), "1 while a source has no error."),
    "sensor_working": (("sensor",), "1 while a sensor's samples are fresh and free of serious faults."),
    "sensor_last_sample_timestamp_seconds": (("sensor",), "The time of a sensor's last sample."),
}


@router.get("/health/live", response_model=schemas.Health)
async def live() -> Any:
    """The dashboard answers. This needs no token, and says nothing of any bridge."""
    return {"ok": True}


@router.get("/health/ready", response_model=schemas.Health, responses={503: {"model": schemas.Health}})
def ready(request: Request, response: Response) -> Any:
    """Every store that exists can be opened. This needs no token."""
    try:
        for site in request.app.state.sites.values():
            with site.store():
                pass
    except (ShmError, OSError):
        response.status_code = 503
        return {"ok": False}
    return {"ok": True}


@router.get(
    "/health/monitoring", response_model=schemas.Monitoring, responses={503: {"model": schemas.Monitoring}}
)
def monitoring(request: Request, response: Response) -> Any:
    """Every bridge is being monitored. An alert does not change this."""
    blind = [
        condition.site.id
        for condition in worst_first(request.app.state.sites.values(), "si")
        if not condition.is_monitored
    ]
    response.status_code = 503 if blind else 200
    return {"ok": not blind, "not_monitored": blind}


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    """Gauges in Prometheus's text format."""
    text = generate_latest(_Collector(worst_first(request.app.state.sites.values(), "si")))  # type: ignore[arg-type]
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")


class _Collector:
    def __init__(self, conditions: list[Condition]) -> None:
        self._conditions = conditions

    def collect(self) -> list[GaugeMetricFamily]:
        families = {
            name: GaugeMetricFamily(f"shm_{name}", meaning, labels=("bridge", *labels))
            for name, (labels, meaning) in _GAUGES.items()
        }
        for condition in self._conditions:
            for name, value, *labels in _samples(condition):
                if value is not None:
                    scale = SECOND if name.endswith("timestamp_seconds") else 1
                    families[name].add_metric((condition.site.id, *labels), value / scale)
        return list(families.values())


def _samples(condition: Condition) -> Iterator[tuple]:
    """A gauge's name, its value or None, and its labels."""
    status, window = condition.status, condition.window
    yield "bridge_info", 1, condition.site.bridge.name
    for state in State:
        yield "bridge_state", state is condition.state, state.value
    yield "bridge_monitored", condition.is_monitored
    yield "monitor_running", bool(status and status.is_running)
    for name, sensor in condition.sensors.items():
        yield "sensor_working", sensor.is_working, name
        yield "sensor_last_sample_timestamp_seconds", sensor.last_ns, name
    if window:
        yield "window_end_timestamp_seconds", window.end_ns
        yield "drift_statistic", window.statistic
    if status is None:  # no count is known, and a zero would read as good news
        return
    kinds = Counter(str(alert.kind) for alert in condition.open_alerts)
    for kind in get_args(Kind):
        yield "alerts_open", kinds[kind], kind
    yield "alerts_unacknowledged", condition.unacknowledged
    yield "monitor_heartbeat_timestamp_seconds", status.heartbeat_ns
    yield "windows_pending", status.pending_windows
    for destination, backlog in status.backlog.items():
        yield "messages_waiting", backlog.messages, destination
    for source, error in status.sources.items():
        yield "source_up", not error, source
