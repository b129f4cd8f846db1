"""The dashboard's pages. Everything but their charts is readable without JavaScript.

An open page renews itself every 10 s. Its address holds the period. A chart's axis keeps the offset in force
at its right end, so that no hour appears twice when the clocks change. A page charts six sensors or eight
modes, and impact factors one by one up to 2,000. A step in a frequency is drawn as a step if it is over four
times the scatter. Over more than 45 days results come from daily summaries, which start at midnight UTC.
"""

import hashlib
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

import numpy as np
import orjson
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse

from shm.errors import suggest
from shm.monitor import drift_model
from shm.report.display import number
from shm.report.owner.report import make_report
from shm.report.owner.summaries import PeriodSummary, comfort_limits
from shm.report.owner.wording import MEASURES, Wording, mode_name
from shm.store import Store
from shm.store.history import SENSOR_SUMMARY
from shm.times import LATEST, iso, moment_of
from shm.web.periods import Period
from shm.web.routes.inputs import Range, RangeOf, SiteOf, acknowledge, stored
from shm.web.routes.sign_in import Form, go_back
from shm.web.sites import ServedBridge
from shm.web.views import versions
from shm.web.views.charts import CHARTS, Subject
from shm.web.views.condition import condition_of, worst_first
from shm.web.views.drawing import draw
from shm.web.views.lock_in import sway_rows
from shm.web.views.rendering import render
from shm.web.views.tiles import tiles_of

router = APIRouter(include_in_schema=False)

TABS = (
    "overview",
    "waveforms",
    "comfort",
    "frequencies",
    "crossings",
    "fatigue",
    "sensors",
    "models",
    "alerts",
)
_MOST_CHARTED, _MOST_MODES, _MOST_ALERTS = 6, 8, 100
_ALL_TIME = Period(0, LATEST)
# A report has scripts of its own. In a sandbox they have neither the dashboard's cookie nor the network.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; script-src 'unsafe-inline' "
    "'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'"
)


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    #: The chart's address, without its period.
    source: str


class Page:
    """What every page of a bridge has. `store` is None if there is none, or it cannot be read."""

    def __init__(self, request: Request, site: ServedBridge, tab: str, span: Range, default: str) -> None:
        self._request, self.site, self.tab = request, site, tab
        self.bridge = site.bridge
        self.words = Wording(self.bridge, request.app.state.units)
        self.condition = condition_of(site, self.words.system)
        self.period = span.period(site, default, None if tab == "overview" else self.condition.last_ns)
        self.store: Store | None = None
        self.plots: list[Plot] = []
        self.choices: list[str] = []
        self.chosen = request.query_params.get("sensor", "")

    def summary(self, period: Period | None = None) -> PeriodSummary:
        assert self.store is not None
        period = period or self.period
        return PeriodSummary(self.bridge, self.store, period.start_ns, period.end_ns)

    def choose(self, sensors: list[str]) -> list[str]:
        """The sensors to chart: the one asked for, or else the first few."""
        self.choices = sensors
        if self.chosen and self.chosen not in sensors:
            raise HTTPException(
                404, f"This page has no sensor '{self.chosen}'. {suggest(self.chosen, sensors)}"
            )
        return [self.chosen] if self.chosen else sensors[:_MOST_CHARTED]

    def plot(self, chart: str, title: str, caption: str = "", **query: str) -> None:
        self.plots.append(Plot(title, caption, f"{self.site.url}/charts/{chart}?{urlencode(query)}"))

    def drawings(self) -> dict[str, Any]:
        return {
            name: draw(self.bridge, self.condition.sensors, px)
            for name, px in (("wide", 820), ("narrow", 310))
        }

    def render(self, **context: Any) -> Response:
        is_empty = self.store is None and self.tab not in ("overview", "sensors", "models")
        # The open page reloads when this changes, for it has other charts to draw.
        layout = hashlib.sha256(repr([is_empty, *(plot.source for plot in self.plots)]).encode()).hexdigest()
        return render(
            self._request,
            "no_store.html" if is_empty else f"{self.tab}.html",
            **vars(self) | context,
            tabs=TABS,
            layout=layout[:12],
            most_charted=_MOST_CHARTED,
        )


@contextmanager
def _page(
    request: Request, site: ServedBridge, tab: str, span: Range | None = None, default: str = "24h"
) -> Iterator[Page]:
    page = Page(request, site, tab, span or Range(), default)
    with site.store() if page.condition.is_readable else nullcontext() as page.store:
        yield page


def _stored_sensors(page: Page) -> list[str]:
    known = page.store.waveforms.sensors() if page.store else {}
    return [name for name in page.bridge.sensors if name in known]


@router.api_route("/", methods=["GET", "HEAD"])
def fleet(request: Request) -> Response:
    conditions = worst_first(request.app.state.sites.values(), request.app.state.units)
    now = Wording(conditions[0].site.bridge).time(time.time_ns(), seconds=True)
    counts = Counter(condition.state for condition in conditions)
    return render(request, "fleet.html", conditions=conditions, counts=counts, now=now)


@router.get("/bridges/{bridge}")
def overview(request: Request, site: SiteOf) -> Response:
    with _page(request, site, "overview") as page:
        if page.store is None:
            return page.render(tiles=[], alerts=[], drawings=page.drawings())
        if drift_model(page.store):
            page.plot("change", "Change in frequencies", "From the baseline, last 30 days", last="30d")
        elif page.condition.window and page.condition.window.statistic is not None:
            page.plot("control", "Control chart", "Last 30 days", last="30d")
        moving = [
            name for name in _stored_sensors(page) if page.bridge.sensors[name].quantity != "temperature"
        ]
        for name in moving[: 2 - len(page.plots)]:
            page.plot("waveform", name, f"Live {page.bridge.sensors[name].quantity}", name=name, last="10m")
        tiles = tiles_of(page.condition, page.summary(), page.words)
        first = moment_of(time.time_ns(), page.bridge.timezone).replace(day=1)
        return page.render(
            last_month=first - timedelta(days=1),
            tiles=tiles,
            alerts=page.store.alerts.unacknowledged(most=3),
            drawings=page.drawings(),
        )


@router.get("/bridges/{bridge}/waveforms")
def waveforms(request: Request, site: SiteOf, span: RangeOf) -> Response:
    with _page(request, site, "waveforms", span, "10m") as page:
        for name in page.choose(_stored_sensors(page)):
            page.plot("waveform", name, page.bridge.sensors[name].quantity.capitalize(), name=name)
        return page.render()


@router.get("/bridges/{bridge}/comfort")
def comfort(request: Request, site: SiteOf, span: RangeOf) -> Response:
    with _page(request, site, "comfort", span, "7d") as page:
        sensors = page.bridge.sensors
        for name in page.choose(
            [name for name in _stored_sensors(page) if sensors[name].quantity == "acceleration"]
        ):
            measures = [
                limit.measure
                for limit in comfort_limits(page.bridge, name)
                if limit.measure in SENSOR_SUMMARY
            ]
            for measure in dict.fromkeys(measures or ["peak"]):
                caption = (
                    f"{MEASURES[measure]}, {sensors[name].direction}. A point is the worst of its windows."
                )
                page.plot("comfort", name, caption, name=name, measure=measure)
        return page.render(
            rows=page.summary().comfort if page.store else [],
            sways=list(sway_rows(page.bridge, page.store)) if page.store else [],
        )


@router.get("/bridges/{bridge}/frequencies")
def frequencies(request: Request, site: SiteOf, span: RangeOf) -> Response:
    with _page(request, site, "frequencies", span, "30d") as page:
        if page.store is None:
            return page.render()
        tracks, model = page.store.history.modes(points=1), drift_model(page.store)
        commonest = sorted(tracks, key=lambda label: -tracks[label]["windows"].sum())[:_MOST_MODES]
        if tracks:
            if model:
                page.plot("change", "Change from the baseline", "Corrected for temperature.")
            caption = (
                "The evidence builds up for days after a step. Above 1, temperature does not explain it."
            )
            page.plot("control", "Control chart", caption)
            page.plot("temperature", "Temperature")
        rows = page.summary().modes
        latest = {mode.label: f"{number(mode.frequency_hz)} Hz at the end of the period" for mode in rows}
        for label in sorted(commonest, key=lambda label: np.mean(tracks[label]["frequency_hz"])):
            page.plot("frequency", mode_name(label), latest.get(label, ""), name=label)
        return page.render(rows=rows, model=model, tracks=len(tracks), charted=len(commonest))


@router.get("/bridges/{bridge}/crossings")
def crossings(request: Request, site: SiteOf, span: RangeOf) -> Response:
    with _page(request, site, "crossings", span, "7d") as page:
        if page.store is None:
            return page.render()
        chosen = page.choose(list(page.summary(_ALL_TIME).crossings))
        for name in chosen:
            page.plot(
                "peaks", name, f"Peak {page.bridge.sensors[name].quantity} in each crossing.", name=name
            )
            page.plot("impact", name, "Impact factor: the peak over the static peak, less 1.", name=name)
        for name in chosen[:1]:
            page.plot(
                "traffic", "Traffic", f"Crossings found at {name}, for each hour that it measured.", name=name
            )
        return page.render(summary=page.summary())


@router.get("/bridges/{bridge}/fatigue")
def fatigue(request: Request, site: SiteOf, span: RangeOf) -> Response:
    with _page(request, site, "fatigue", span, "30d") as page:
        if page.store is None:
            return page.render()
        ever = {row.sensor: row for row in page.summary(_ALL_TIME).fatigue}
        for name in page.choose(list(ever)):
            page.plot("damage", name, "Summed from the start of the period.", name=name)
            page.plot("ranges", name, "The greatest range in each window.", name=name)
        return page.render(rows=page.summary().fatigue, ever=ever)


@router.get("/bridges/{bridge}/sensors")
def sensors(request: Request, site: SiteOf) -> Response:
    with _page(request, site, "sensors") as page:
        status = page.condition.status
        return page.render(drawings=page.drawings(), set_aside=status.set_aside[:20] if status else ())


@router.get("/bridges/{bridge}/alerts")
def alerts(request: Request, site: SiteOf, span: RangeOf) -> Response:
    with _page(request, site, "alerts", span) as page:
        if page.store is None:
            return page.render()
        waiting = page.store.alerts.unacknowledged(most=_MOST_ALERTS)
        before = page.period.end_ns if span.end else None
        log = page.store.alerts.between(None, before, most=_MOST_ALERTS)
        still_open = [alert for alert in page.condition.open_alerts if alert.acknowledged_ns]
        return page.render(
            waiting=waiting,
            still_open=still_open,
            log=[alert for alert in log if alert not in waiting and alert not in still_open],
            # Alerts that start together are never split between two pages without being shown on both.
            earlier=iso(log[0].start_ns + 1000) if len(log) == _MOST_ALERTS else None,
        )


@router.post("/bridges/{bridge}/alerts")
def acknowledge_alerts(site: SiteOf, form: Form) -> Response:
    if "alert" not in form:
        raise HTTPException(400, "The form names no alert.")
    acknowledge(site, form["alert"], form.get("by", [""])[0])
    return go_back(form, f"{site.url}/alerts")


@router.get("/bridges/{bridge}/models")
def models(request: Request, site: SiteOf, first: int | None = None, second: int | None = None) -> Response:
    if (first is None) != (second is None):
        raise HTTPException(400, "A comparison needs two versions. Give both first and second.")
    comparison = None if first is None or second is None else versions.compare(site, first, second)
    with _page(request, site, "models") as page:
        return page.render(
            versions=versions.versions_of(site), comparison=comparison, first=first, second=second
        )


@router.get("/bridges/{bridge}/models/{number}/report")
def report(site: SiteOf, number: int) -> Response:
    file = versions.file_of(site, number, "report.html")
    return FileResponse(file, headers={"content-security-policy": _REPORT_POLICY})


@router.get("/bridges/{bridge}/report")
def owner_report(
    request: Request, site: SiteOf, month: str = "", since: str = "", until: str = ""
) -> Response:
    with stored(site) as store:
        period = {"month": month or None, "since": since or None, "until": until or None}
        made = make_report(site.bridge, store, units=request.app.state.units, **period)
    return HTMLResponse(made.html, headers={"content-security-policy": _REPORT_POLICY})


@router.get("/bridges/{bridge}/charts/{chart}")
def chart(
    request: Request,
    site: SiteOf,
    chart: str,
    span: RangeOf,
    name: str = "",
    measure: str = "peak",
    follow: bool = False,
) -> Response:
    """With `follow`, a preset that holds no data moves to the last sample, as the page's period does."""
    if chart not in CHARTS:
        raise HTTPException(404, f"There is no chart '{chart}'. {suggest(chart, CHARTS)}")
    with stored(site) as store:
        known = store.waveforms.sensors()
        newest = max(
            (known[sensor_name].last_ns or 0 for sensor_name in site.bridge.sensors if sensor_name in known),
            default=0,
        )
        period = span.period(site, newest_ns=newest if follow and newest else None)
        words = Wording(site.bridge, request.app.state.units)
        figure = CHARTS[chart](Subject(store, period, words, name, measure))
    return Response(orjson.dumps(figure, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")
