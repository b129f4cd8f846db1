"""The API's answers. Values are in SI, times are UTC, and null is a missing number."""

from pydantic import BaseModel, ConfigDict, Field

from shm.web.views.condition import State

Numbers = list[float | None]


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and what to do about it.")


class Finding(BaseModel):
    state: State
    text: str


class BridgeState(BaseModel):
    id: str
    name: str
    timezone: str | None
    state: State
    findings: list[Finding] = Field(description="The reasons for the state, the worst first.")
    monitored: bool = Field(description="Fresh data from the structure are being analysed.")
    monitor_running: bool
    last_sample: str | None
    open_alerts: int
    unacknowledged_alerts: int


class Bridges(BaseModel):
    bridges: list[BridgeState] = Field(description="The worst first.")


class Sensor(BaseModel):
    quantity: str
    unit: str
    health: str = Field(description="working, silent, no data, clock ahead, or its faults.")
    last_sample: str | None
    sample_rate_hz: float | None
    samples: int
    gaps: int


class BridgeDetail(BridgeState):
    sensors: dict[str, Sensor]


class Waveform(BaseModel):
    """The least and greatest value in each step. Steps without samples are left out."""

    unit: str
    step_s: float = Field(description="Zero where these are the samples themselves.")
    time: list[str]
    low: Numbers
    high: Numbers


class Results(BaseModel):
    """A row for each window, or for several merged, when the comfort measures are those of the worst."""

    unit: str
    start: list[str]
    samples: Numbers
    measured_s: Numbers
    faulty: Numbers = Field(description="How many windows had a serious fault.")
    minimum: Numbers
    mean: Numbers
    maximum: Numbers
    peak: Numbers
    weighted_rms: Numbers
    mtvv: Numbers
    vdv: Numbers
    peak_velocity: Numbers
    crossings: Numbers
    impact_factors: Numbers = Field(description="How many crossings gave an impact factor.")
    impact_mean: Numbers
    impact_max: Numbers
    cycles: Numbers
    cubed_sum: Numbers = Field(description="The sum of the cubed rainflow ranges.")
    max_range: Numbers


class Track(BaseModel):
    start: list[str]
    windows: Numbers
    frequency_hz: Numbers
    frequency_sd_hz: Numbers
    damping_ratio: Numbers
    damping_sd: Numbers
    corrected_hz: Numbers = Field(description="With the effect of temperature removed.")
    shift: Numbers = Field(description="The smoothed change from the baseline, as a share of the frequency.")


class Modes(BaseModel):
    modes: dict[str, Track]


class ControlChart(BaseModel):
    start: list[str]
    temperature_c: Numbers
    statistic: Numbers = Field(description="The limit is 1.")
    alarm: list[bool]


class Crossings(BaseModel):
    unit: str
    truncated: bool = Field(description="The range holds earlier ones too.")
    time: list[str]
    duration_s: Numbers
    peak: Numbers
    static_peak: Numbers
    impact_factor: Numbers


class Alert(BaseModel):
    id: str
    rule: str
    kind: str
    sensor: str | None
    state: str = Field(description="raised, acknowledged or cleared.")
    start: str
    last: str
    value: float | None
    limit: float | None
    unit: str
    detail: str
    raised: str
    cleared: str | None
    acknowledged: str | None
    acknowledged_by: str | None
    severity: str = Field(description="warning or critical.")
    action: str = Field(description="What to do next.")
    incident: str = Field(description="The id of the first alert that the same event raised.")
    misdated: bool = Field(description="The logger's clock was wrong, so the times are not to be relied on.")
    unconfirmed: bool = Field(description="The limit could not be checked against its guide's text.")


class Alerts(BaseModel):
    alerts: list[Alert]
    truncated: bool = Field(description="There are earlier ones too.")


class Acknowledgement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: str | None = Field(default=None, description="Who has seen it.")


class ModelVersion(BaseModel):
    number: int
    created: str
    reason: str
    converged: bool
    baseline: int | None
    summary: str
    report: str = Field(description="The address of its report.")


class ModelVersions(BaseModel):
    models: list[ModelVersion]


class Health(BaseModel):
    ok: bool


class Monitoring(Health):
    not_monitored: list[str] = Field(description="The bridges' ids.")
