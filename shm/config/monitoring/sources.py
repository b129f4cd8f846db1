"""The `[[sources]]` tables."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from shm.config.base import Duration, Frequency, Table
from shm.config.measurements import FileOptions
from shm.errors import InputError
from shm.times import parse_moment


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w{0,63}", name, re.ASCII):
        # The value is not repeated: it may be the secret itself.
        remedy = 'Give the name, such as "SHM_TOKEN", and put the secret in that variable.'
        raise InputError("this is not the name of an environment variable", remedy)
    return name


def check_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound or re.search(r"\s", url):
        raise InputError("this is not an http or https address", 'Write it as "https://host:port/path".')
    if parts.password is not None:
        raise InputError("the address holds a password", "Put secrets in environment variables.")
    return url


def _moment(value: Any) -> datetime:
    if not isinstance(value, str | date):
        raise InputError(f"{value!r} is not a time", 'Write it as "2026-05-01T00:00:00Z".')
    return parse_moment(value.isoformat() if isinstance(value, date) else value)


def _station(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]+[._][A-Za-z0-9-]+", code):
        raise InputError(f"'{code}' is not a network and a station", 'Write it as "XX.MILL".')
    return code.replace(".", "_")


def type_of(table: Any) -> Any:
    return table.get("type") if isinstance(table, Mapping) else getattr(table, "type", None)


Variable = Annotated[str, AfterValidator(_variable)]
Url = Annotated[str, AfterValidator(check_url)]
Port = Annotated[int, Field(ge=1, le=65535)]
Text = Annotated[str, Field(min_length=1)]
#: Without a zone it is in the bridge's.
Moment = Annotated[datetime, BeforeValidator(_moment)]


class FolderSource(FileOptions):
    type: Literal["folder"] = "folder"
    #: The folder, with subfolders, and the file names to read.
    path: Text
    pattern: Text = "*"
    #: How an undated file's name gives its start: `"run_%Y%m%d_%H%M%S"`.
    # The codes are those of `strptime`.
    name_time: Text | None = None
    #: The time between scans.
    # It is longer where scanning would take over a tenth of a core.
    poll: Duration = 0.25
    #: A file unchanged for this long is finished.
    settle: Duration = 60.0


class MqttSource(FileOptions):
    type: Literal["mqtt"] = "mqtt"
    #: The broker and topic filter. Default port: 1883, or 8883 with TLS.
    host: Text
    port: Port | None = None
    topic: Text
    #: Use TLS, with the system's certificate authorities or your own.
    tls: bool = False
    ca_file: str | None = None
    #: The login.
    username: str | None = None
    password_env: Variable | None = None
    #: Names the broker's session. Default: unique to the store and topic.
    # The broker keeps messages under it while the monitor is away.
    client_id: Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        levels = self.topic.split("/")
        if any(len(level) > 1 and {"+", "#"} & set(level) for level in levels) or "#" in levels[:-1]:
            remedy = "Let + stand for one whole level, and # for the last ones."
            raise InputError(f"'{self.topic}' is not a topic filter", remedy, place="topic")
        if self.ca_file and not self.tls:
            raise InputError("this has no effect without TLS", "Add tls = true.", place="ca_file")
        return self

    @property
    def broker_port(self) -> int:
        return self.port or (8883 if self.tls else 1883)


class SeedLinkSource(Table):
    type: Literal["seedlink"] = "seedlink"
    #: The server.
    host: Text
    port: Port = 18000
    #: Stations, such as `["XX.MILL"]`, and channels, such as `["HN?"]` (default: all).
    # Each station has its own connection.
    stations: tuple[Annotated[str, AfterValidator(_station)], ...] = Field(min_length=1)
    selectors: tuple[Annotated[str, Field(pattern=r"^[\w?*!.:-]+$")], ...] = ()
    #: Converts counts to SI. Without it, give sensors `unit` and `gain`.
    stationxml: str | None = None
    #: Use TLS.
    tls: bool = False
    #: Where the first connection starts. Default: the oldest data.
    since: Moment | None = None
    #: Reconnect after this long without data.
    timeout: Duration = 120.0


class InfluxServer(Table):
    #: The server, with a token or a login.
    url: Url
    token_env: Variable | None = None
    username: str | None = None
    password_env: Variable | None = None


class InfluxSource(InfluxServer):
    type: Literal["influxdb"] = "influxdb"
    #: Where the points are. In 2.x and 3, `database` is the bucket.
    database: Text
    measurement: Text
    #: The sample rate. It must match the points within 30 %.
    rate: Frequency
    #: Selects one logger's series: `{site = "mill"}`.
    tags: dict[str, str] = Field(default_factory=dict)
    #: The tag that names the channel, and the field with its values. Without a tag, each field is a channel.
    channel_tag: Text | None = None
    field: Text = "value"
    #: Where reading starts. Default: the first point.
    since: Moment | None = None
    #: The time between queries, and how late a point may be written.
    # The recent past is read again every half `lookback`.
    poll: Duration = 0.5
    lookback: Duration = 600.0


class HttpSource(FileOptions):
    type: Literal["http"] = "http"
    #: Where to listen, and the bearer token. It is plain HTTP: use a TLS proxy.
    host: Text = "127.0.0.1"
    port: Port
    token_env: Variable


Source = Annotated[
    Annotated[FolderSource, Tag("folder")]
    | Annotated[MqttSource, Tag("mqtt")]
    | Annotated[SeedLinkSource, Tag("seedlink")]
    | Annotated[InfluxSource, Tag("influxdb")]
    | Annotated[HttpSource, Tag("http")],
    Discriminator(
        type_of,
        custom_error_type="source_type",
        custom_error_message="type must be folder, mqtt, seedlink, influxdb or http",
    ),
]
