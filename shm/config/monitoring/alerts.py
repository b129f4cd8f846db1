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


class AlertRule(Table):
    """One condition, applied to each of some sensors."""

    name: Text
    sensors: tuple[str, ...] = ()
    criterion: Text | None = None
    limit: Amount | None = None
    measure: Literal["peak", "mtvv", "max_rms", "peak_velocity", "range"] = "peak"
    above: Amount | None = None
    below: Amount | None = None
    impact_factor: Factor | None = None
    #: True, or the acceleration at which walkers start to fall into step.
    lock_in: StrictBool | Amount = False
    #: Of the empty bridge's lateral mode. One that is too low only makes the warning later.
    damping: Annotated[float, Field(gt=0, le=0.1), Unit("")] = 0.005
    drift: bool = False
    silent: Duration | None = None
    faults: tuple[FaultKind, ...] = ()
    #: How far back inside its limit a reading must come, in the limit's unit.
    hysteresis: Amount | None = None
    #: How long it must stay there for the episode to end.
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
    #: What its waiting messages are kept under. Default: its type, numbered from the second on.
    name: Text | None = None
    events: tuple[Event, ...] = Field(default=("raised",), min_length=1)
    #: Default: all.
    rules: tuple[str, ...] = ()


class Webhook(Recipient):
    type: Literal["webhook"] = "webhook"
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
    host: Annotated[str, Field(pattern=r"^[\w.-]+$")]
    port: Port | None = None
    security: Literal["starttls", "ssl", "none"] = "starttls"
    sender: Address
    to: tuple[Address, ...] = Field(min_length=1)
    username: str | None = None
    password_env: Variable | None = None


class AppriseService(Recipient):
    type: Literal["apprise"] = "apprise"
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
