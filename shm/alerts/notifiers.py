"""Sending alerts by webhook, by email, and to chat services through apprise."""

import copy
import json
import logging
import smtplib
import ssl
from collections.abc import Callable, Sequence
from contextlib import suppress
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from shm.alerts.delivery import Destination, Notice
from shm.alerts.rules import MOTION_KINDS, watches_of
from shm.alerts.wording import describe
from shm.config import Bridge
from shm.config.monitoring.alerts import AppriseService, Email, Notifier, Webhook
from shm.config.monitoring.sources import check_url
from shm.errors import InputError, ShmError, suggest
from shm.sources.influx_client import RefusedError
from shm.sources.secrets import secret, token
from shm.store import Store, StoreError
from shm.store.outbox import Message
from shm.times import local

Send = Callable[[Notice], None]
_TIMEOUT_S = 10
#: Whoever hears that an alert is raised also hears of these.
_SEQUELS = ("worsened", "extended")
#: Of a message's other sensors, so many are spelt out.
_MOST_LISTED = 10


def notifiers_of(bridge: Bridge, store: Store) -> list[Destination]:
    """A destination for each recipient of each `[[notify]]` table, checked and with its secrets read."""
    destinations: list[Destination] = []
    watches, taken = watches_of(bridge, built_in=True), {"influxdb"}
    rules = list(dict.fromkeys(watch.rule for watch in watches))
    comfort_rules = {watch.rule for watch in watches if watch.kind in MOTION_KINDS}
    built_in = {watch.rule for watch in watches if watch.is_built_in}
    for number, table in enumerate(bridge.notify):
        earlier = sum(other.type == table.type and other.name is None for other in bridge.notify[:number])
        name = table.name or (f"{table.type}-{earlier + 1}" if earlier else table.type)
        try:
            if name in taken:
                raise InputError(f"the name '{name}' is taken", "Choose another.")
            for rule in set(table.rules) - set(rules):
                raise InputError(f"there is no rule '{rule}'", suggest(rule, rules))
            senders = _senders(bridge, table)
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=bridge.path, place=f"notify.{number}") from None
        taken.add(name)
        events = (*table.events, *(_SEQUELS if "raised" in table.events else ()))
        chosen = (*table.rules, *(built_in if comfort_rules & set(table.rules) else ()))
        # Each recipient has a queue of its own, so that a bad address holds up nobody else.
        own = {f"{name} to {whom}" if len(senders) > 1 else name: send for whom, send in senders.items()}
        store.outbox.share_out(name, list(own))
        destinations += [
            Destination(queue, partial(_send_each, store, send), events, chosen, send_now=send)
            for queue, send in own.items()
        ]
    return destinations


def _senders(bridge: Bridge, table: Notifier) -> dict[str, Send]:
    if isinstance(table, Webhook):
        return {"": _webhook(bridge, table)}
    if isinstance(table, Email):
        password = secret(table.password_env)
        return {address: partial(_mail, bridge, table, password, address) for address in table.to}
    services = _services(table)
    return {str(number): partial(_chat, bridge, service) for number, service in enumerate(services, 1)}


def _send_each(store: Store, send: Send, messages: Sequence[Message]) -> None:
    for message in messages:
        alert = store.alerts.get(message.subject)
        others = tuple(other for other in store.alerts.of_incident(alert.incident_id) if other.id != alert.id)
        key = f"{alert.id}-{message.event}" + (f"-{message.id}" if message.event in _SEQUELS else "")
        send(notice := Notice(alert, message.event, key, others))
        if message.event in ("raised", *_SEQUELS):
            with suppress(StoreError):  # it has been delivered, whatever the disk says
                store.alerts.note_told(notice.worst)


def _text(notice: Notice) -> str:
    """What happened, at the worst sensor first."""
    alerts = sorted((notice.alert, *notice.others), key=lambda alert: -(alert.ratio or 0))
    more = len(alerts) - _MOST_LISTED
    return " ".join([*map(describe, alerts[:_MOST_LISTED]), *[f"And {more} more sensors."] * (more > 0)])


def _letter(bridge: Bridge, notice: Notice) -> tuple[str, str]:
    """A title and a body, for people."""
    alert, worst = notice.alert, notice.worst
    title = f"{bridge.name}: {alert.rule} {notice.event}" + " (critical)" * (worst.severity == "critical")
    lines = [_text(notice), f"Since {local(alert.start_ns, bridge.timezone)}; now {alert.state}."]
    if alert.anchor_ns is not None:
        lines.append("The logger's clock was wrong, so that time is not to be relied on.")
    if alert.ratio and alert.cleared_ns is None:
        lines.append("The values are the worst so far.")
    if notice.event != "cleared":
        lines.append(f"Severity: {worst.severity}. {worst.action}")
    printable = "".join(letter if letter.isprintable() else " " for letter in title)
    return printable[:200], "\n".join([*lines, f"Alert {alert.id}"])


def _webhook(bridge: Bridge, table: Webhook) -> Send:
    import requests

    url, bearer = check_url(table.url or secret(table.url_env) or ""), token(table.token_env)
    host = urlsplit(url).hostname  # the rest of the address may be a secret

    def send(notice: Notice) -> None:
        body = notice.alert.to_dict() | {"event": notice.event, "bridge": bridge.name, "text": _text(notice)}
        body |= {"severity": notice.worst.severity, "action": notice.worst.action}
        body["others"] = [other.to_dict() for other in notice.others]
        headers = {"Content-Type": "application/json", "Idempotency-Key": notice.key}
        headers |= {"Authorization": f"Bearer {bearer}"} if bearer else {}
        try:
            # A redirect would turn the POST into a GET, and its 200 would pass for a delivery.
            with requests.post(
                url,
                json.dumps(body).encode(),
                headers=headers,
                timeout=_TIMEOUT_S,
                allow_redirects=False,
                stream=True,
            ) as answer:
                status = answer.status_code
        except requests.RequestException as error:
            raise ShmError(f"{host} cannot be reached ({type(error).__name__})") from None
        if not 200 <= status < 300:
            raise (RefusedError if status in (400, 409, 413, 422) else ShmError)(f"{host} answered {status}")

    return send


def _mail(bridge: Bridge, table: Email, password: str | None, address: str, notice: Notice) -> None:
    """Not through apprise, which changes some addresses and does not say why a server refused."""
    message = EmailMessage()
    message["Subject"], body = _letter(bridge, notice)
    for header, whole in (("From", table.sender), ("To", address)):
        user, _, domain = whole.rpartition("@")
        message[header] = Address(username=user, domain=domain)
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=table.sender.rpartition("@")[2])
    message.set_content(body, cte="quoted-printable")
    place = table.host, table.port or {"starttls": 587, "ssl": 465, "none": 25}[table.security]
    try:
        if table.security == "ssl":
            server: smtplib.SMTP = smtplib.SMTP_SSL(
                *place, timeout=_TIMEOUT_S, context=ssl.create_default_context()
            )
        else:
            server = smtplib.SMTP(*place, timeout=_TIMEOUT_S)
        try:
            if table.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            if table.username and password:
                server.login(table.username, password)
            server.send_message(message, table.sender, [address])
            with suppress(OSError):  # the server has the message, however it takes its leave
                server.quit()
        finally:
            server.close()
    except smtplib.SMTPRecipientsRefused as error:
        ((code, _),) = error.recipients.values()
        raise (RefusedError if code >= 500 else ShmError)(
            f"{table.host} answered {code} for {address}"
        ) from None
    except smtplib.SMTPResponseException as error:
        is_final = isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500
        raise (RefusedError if is_final else ShmError)(f"{table.host} answered {error.smtp_code}") from None
    except OSError as error:
        raise ShmError(f"{table.host} cannot be reached ({type(error).__name__})") from None


def _services(table: AppriseService) -> list[Any]:
    """One for each address, and for each recipient of a mail: apprise fails them all if one fails."""
    import apprise

    # Its messages quote addresses and servers' answers, which hold tokens.
    logging.getLogger("apprise").disabled = True
    listed = apprise.Apprise()
    if not listed.add(secret(table.url_env) or ""):
        raise InputError(f"apprise does not know the address in {table.url_env}", "See its list of services.")
    plugins: list[Any] = []
    for plugin in listed:
        is_mail = getattr(plugin, "protocol", None) == "mailto"
        for target in getattr(plugin, "targets", ()) if is_mail else ():
            plugins.append(copy.copy(plugin))
            plugins[-1].targets = [target]
        plugins += [] if is_mail else [plugin]
    return [apprise.Apprise(plugin) for plugin in plugins]


def _chat(bridge: Bridge, service: Any, notice: Notice) -> None:
    import apprise

    title, body = _letter(bridge, notice)
    kind = apprise.NotifyType.WARNING if notice.event in ("raised", *_SEQUELS) else apprise.NotifyType.INFO
    if not service.notify(body=body, title=title, notify_type=kind, body_format=apprise.NotifyFormat.TEXT):
        raise ShmError("the service cannot be reached, or refused the message or the login")
