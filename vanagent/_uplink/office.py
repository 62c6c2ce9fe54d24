"""The office's end of the uplink, whatever carries it: verify, drop duplicates, store, acknowledge."""

from collections.abc import Collection, Sequence
from typing import Protocol

from vanagent._uplink.messages import Notice, VanEvent, notice_as_json
from vanagent._uplink.sealing import Sign, seal, unseal
from vanagent._wire import MessageError, required

_MOST_EVENTS = 1000
_FRESH_S = 900


class Store(Protocol):
    def van_key(self, van: str) -> str | None:
        """Its public key in base64, unless it is unknown or revoked."""

    def known(self, van: str, event_ids: Sequence[str]) -> Collection[str]:
        """Those of these events that are stored already."""

    def commit(self, van: str, events: Sequence[VanEvent]) -> None:
        """Returns only once all of them are on the disk. Workers that share a store need a unique index."""

    def notices(self, van: str) -> Sequence[Notice]:
        """Those for which no `receipt` event is stored, oldest first."""


class OfficeEnd:
    def __init__(self, sign: Sign, store: Store) -> None:
        self._sign, self._store = sign, store

    def receive(self, sealed: str | bytes, utc_s: float, *, sender: str | None = None) -> list[str]:
        """Returns the messages to send back. `sender` is the van, if the transport vouches for it.

        Raises MessageError, or whatever the store does. Nothing is acknowledged then, so the van tries again.
        """
        message = unseal(sealed, lambda van: self._store.van_key(van) if sender in (None, van) else None)
        if message["type"] != "events":
            raise MessageError("a van sends only events")
        van, lane = message["van"], required(message, "lane", str)
        events = [VanEvent.from_json(given) for given in required(message, "events", list, _MOST_EVENTS)]
        replies = []
        if events:
            known = self._store.known(van, [event.id for event in events])
            if fresh := {event.id: event for event in events if event.id not in known}:
                self._store.commit(van, list(fresh.values()))
            replies.append(
                seal(self._sign, "ack", van, utc_s, lane=lane, seq=events[-1].seq, hash=events[-1].hash)
            )
        # A phone that kept an old message must not be able to read the van's plans with it for ever.
        if sender is not None or abs(utc_s - message["sent"]) <= _FRESH_S:
            replies += self.notices(van, utc_s)
        return replies

    def notices(self, van: str, utc_s: float) -> list[str]:
        """Also publish these as soon as there is a new one, and when the van comes online."""
        notices = map(notice_as_json, self._store.notices(van))
        return [seal(self._sign, kind, van, utc_s, **fields) for kind, fields in notices]
