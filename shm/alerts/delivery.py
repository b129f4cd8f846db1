"""Emptying the outbox. A message is removed only once its destination has taken it, and is never given up.

A destination that is down is tried again at most 30 s apart, also after a restart. A message that it refuses
for good, as for an unknown address, is tried up to 10 min apart and holds up no other. It is dropped only
when that recipient leaves the bridge file. After a crash a message can arrive twice, with the same key.
"""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from shm.sources.base import Backoff, log, reason_of
from shm.sources.influx_client import RefusedError
from shm.store import Alert, Store, StoreError
from shm.store.outbox import Message

_POLL_S = 0.1


@dataclass(frozen=True)
class Notice:
    """A message for people."""

    alert: Alert
    event: str
    #: The same for each attempt at this message, and for no other.
    key: str
    #: The alerts that the same event raised at other sensors.
    others: tuple[Alert, ...] = ()

    @property
    def worst(self) -> Alert:
        return max((self.alert, *self.others), key=lambda alert: alert.ratio or 0)


@dataclass(frozen=True)
class Destination:
    name: str
    #: Returns once the messages are taken, and raises otherwise.
    send: Callable[[Sequence[Message]], None]
    events: tuple[str, ...]
    #: Empty for all.
    rules: tuple[str, ...] = ()
    batch: int = 1
    #: Sends a message past the outbox. Only destinations that people read have it.
    send_now: Callable[[Notice], None] | None = None


def subscribe(store: Store, destinations: Sequence[Destination]) -> None:
    store.outbox.subscribe(
        (destination.name, event, rule)
        for destination in destinations
        for event in destination.events
        for rule in destination.rules or (None,)
    )


class Courier:
    """Serves one destination, so that one which is down holds up no other."""

    def __init__(self, store: Store, destination: Destination) -> None:
        self._outbox, self.destination = store.outbox, destination
        self._backoff, self._refusal_backoff = Backoff(), Backoff(1.0, 600.0)
        self._retry_refused_at = 0.0
        #: Delivered, and still in the outbox because the disk is full.
        self._sent: list[Message] = []
        self._error: str | None = None

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_POLL_S if self.deliver(stop) else self._backoff.next()):
            pass

    def deliver(self, stop: threading.Event | None = None) -> bool:
        """Send all that is due. False if the destination or the store failed."""
        try:
            while not (stop and stop.is_set()) and (messages := self._due()):
                self._send(messages)
        except Exception as error:
            self._tell(reason_of(error))
            return False
        self._backoff.reset()
        return True

    def _due(self) -> list[Message]:
        self._strike_off()
        waiting = self._outbox.waiting(self.destination.name, self.destination.batch + len(self._sent))
        waiting = [message for message in waiting if message not in self._sent][: self.destination.batch]
        if waiting and waiting[0].refusals:
            # One by one, to find which of a batch was at fault.
            is_due = waiting[0].refusals == 1 or time.monotonic() >= self._retry_refused_at
            return waiting[:1] if is_due else []
        return [message for message in waiting if not message.refusals]

    def _send(self, messages: list[Message]) -> None:
        try:
            self.destination.send(messages)
        except RefusedError as error:
            self._outbox.failed(messages, reason_of(error), refused=True)
            self._retry_refused_at = time.monotonic() + self._refusal_backoff.next()
            self._tell(reason_of(error))
        except Exception as error:
            self._outbox.failed(messages, reason_of(error), refused=False)
            raise
        else:
            self._sent += messages
            self._strike_off()
            if messages[0].refusals:
                self._refusal_backoff.reset()
            self._tell(None)

    def _strike_off(self) -> None:
        try:
            if self._sent:
                self._outbox.delivered(self._sent)
        except StoreError:
            return
        self._sent = []

    def _tell(self, error: str | None) -> None:
        if error and error != self._error:
            log.warning(
                "%s: %s. Its messages are kept and tried again.", self.destination.name, error.rstrip(".")
            )
        elif self._error and not error:
            log.info("%s takes messages again.", self.destination.name)
        self._error = error
