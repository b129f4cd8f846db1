"""The `[[alerts]]` and `[[notify]]` tables."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, field_validator, model_validator

from shm.config.base import Duration, Factor, Table, Unit
from shm.config.monitoring.sources import Port, Text, Url, Variable, type_of
from shm.errors import InputError

#: Those that are found only as samples arrive, against the sensor's own past.
LiveFault = Literal["offset", "shifted", "unit", "slow", "missing", "clock"]
FaultKind = Literal["dead", "stuck", "clipped", "implausible", "spikes", "gaps", LiveFault]
Event = Literal["raised", "acknowledged", "cleared"]
LIVE_FAULTS: tuple[str, ...] = get_args(LiveFault)
#: Those that make a sensor's readings untrustworthy.
SERIOUS_FAULTS = ("dead", "stuck", "clipped", "implausible", *LIVE_FAULTS)
_CONDITIONS = (
    "criterion",
    "limit",
    "above",
    "below",
    "impact_factor",
    "lock_in",
    "drift",
    "silent",
    "faults",
)


def _amount(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{value!r} is not a number", 'Write a number in SI, or a string such as "0.05 g".')
    return value


#: Its unit depends on the sensors, so it is converted when the monitor starts.
Amount = Annotated[float | str, BeforeValidator(_amount)]
Address = Annotated[str, Field(pattern=r"^[^\s@<>,;]+@[^\s@<>,;]+$")]


#: Each rule has exactly one condition.
class AlertRule(Table):
    """One condition, applied to each of some sensors."""

    #: The rule's name, and its sensors. Default: all that it can judge.
    name: Text
    sensors: tuple[str, ...] = ()
    #: Condition: this comfort criterion is exceeded.
    criterion: Text | None = None
    #: Condition: the `peak`, `mtvv`, `max_rms`, `peak_velocity` or `range` exceeds `limit`. Use `range` if a
    #: gauge's zero drifts.
    limit: Amount | None = None
    measure: Literal["peak", "mtvv", "max_rms", "peak_velocity", "range"] = "peak"
    #: Condition: a reading, or a crossing's impact factor, passes this value.
    above: Amount | None = None
    below: Amount | None = None
    impact_factor: Factor | None = None
    #: Condition: pedestrian lock-in builds up. True, or the onset acceleration (default 0.1 m/s²,
    #: unconfirmed).
    lock_in: StrictBool | Amount = False
    #: For `lock_in`: the empty bridge's lateral damping ratio. Too low delays warnings, and too high gives
    #: false ones.
    damping: Annotated[float, Field(gt=0, le=0.1), Unit("")] = 0.005
    #: Condition: the frequencies' control chart passes its limit.
    drift: bool = False
    #: Condition: no sample arrives for this long.
    silent: Duration | None = None
    #: Condition: a sensor has a listed fault. True means all but `spikes` and `gaps`. The faults are
    faults: tuple[FaultKind, ...] = ()
    #: How far inside the limit readings must return. Default: a tenth of it, or 1 °C.
    hysteresis: Amount | None = None
    #: How long they must stay there. At least two windows for `range` and `faults`.
    clear_after: Duration = 60.0

    @property
    def condition(self) -> str:
        """The one key that says what is watched."""
        return self._given()[0]

    def _given(self) -> list[str]:
        defaults = type(self).model_fields
        return [key for key in _CONDITIONS if getattr(self, key) != defaults[key].default]

    @field_validator("faults", mode="before")
    @classmethod
    def _serious_faults(cls, value: Any) -> Any:
        return (SERIOUS_FAULTS if value else ()) if isinstance(value, bool) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self._given()
        if not given:
            raise InputError("the rule watches nothing", f"Give one of {', '.join(_CONDITIONS)}.")
        if len(given) > 1:
            raise InputError(f"the rule has both {given[0]} and {given[1]}", "Write one [[alerts]] for each.")
        idle = {
            "measure": self.condition != "limit",
            "damping": self.condition != "lock_in",
            "sensors": self.drift,
            "hysteresis": self.condition in ("drift", "silent", "faults"),
            "clear_after": self.condition in ("drift", "silent"),
        }
        for key in self.model_fields_set:
            if idle.get(key) and getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"this has no effect with {self.condition}", "Remove the key.", place=key)
        return self


class Recipient(Table):
    #: Names its message queue. The default is its type and position, so give names before reordering tables.
    # The first of a type has no number.
    name: Text | None = None
    #: Any of
    events: tuple[Event, ...] = Field(default=("raised",), min_length=1)
    #: The alert rules to send. Default: all.
    rules: tuple[str, ...] = ()


class Webhook(Recipient):
    type: Literal["webhook"] = "webhook"
    #: The address (`url_env` if it is secret), and a bearer token.
    url: Url | None = None
    url_env: Variable | None = None
    token_env: Variable | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise InputError("exactly one of url and url_env is needed", "Use url_env if it holds a secret.")
        return self


class Email(Recipient):
    type: Literal["email"] = "email"
    #: The mail server. Default port: 587 for `starttls`, 465 for `ssl`, 25 for `none`.
    host: Annotated[str, Field(pattern=r"^[\w.-]+$")]
    port: Port | None = None
    security: Literal["starttls", "ssl", "none"] = "starttls"
    #: The addresses and the login.
    sender: Address
    to: tuple[Address, ...] = Field(min_length=1)
    username: str | None = None
    password_env: Variable | None = None


class AppriseService(Recipient):
    type: Literal["apprise"] = "apprise"
    #: Holds an Apprise address, such as Slack's or Teams'.
    url_env: Variable


Notifier = Annotated[
    Annotated[Webhook, Tag("webhook")]
    | Annotated[Email, Tag("email")]
    | Annotated[AppriseService, Tag("apprise")],
    Discriminator(
        type_of,
        custom_error_type="notify_type",
        custom_error_message="type must be webhook, email or apprise",
    ),
]
