"""The van's end of the uplink, whatever carries it: what to send, and what to do with what comes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from vanagent._core.inputs import Observation, Receipt, Report
from vanagent._daemon.agent import Agent
from vanagent._errors import InputError
from vanagent._journal.store import OUTBOX_NOTE
from vanagent._plan.reading import parse_plan
from vanagent._uplink.messages import MAX_ID_CHARACTERS, NewPlan, notice_from_json
from vanagent._uplink.outbox import Batch, Outbox
from vanagent._uplink.sealing import Sign, seal, unseal
from vanagent._wire import MessageError, required

_NOTICES_NOTE = "notices"
_MOST_REMEMBERED = 200
_RESEAL_S = 60  # The office trusts only a fresh message to ask for notices.
_OLDEST_NOTICE_S = 86_400


@dataclass(frozen=True)
class Offer:
    sealed: str
    batch: Batch | None  # With none, it only asks for notices.


class VanEnd:
    def __init__(
        self, van: str, depot_key: str, sign: Sign, agent: Agent, tell: Callable[[Observation], None]
    ) -> None:
        self._van, self._depot_key, self._sign, self._agent, self._tell = van, depot_key, sign, agent, tell
        self._outbox = Outbox(agent.keeper.journal)
        self._notices: list[str] = agent.keeper.journal.note(_NOTICES_NOTE) or []
        self._offer: Offer | None = None
        self._sealed_t = 0.0
        self._look_again = True
        agent.note(OUTBOX_NOTE, self._outbox.marks)

    def committed(self) -> None:
        self._look_again = True

    def offer(self) -> Offer:
        """Stays the same until it is acknowledged, or an urgent event overtakes it."""
        agent, offer = self._agent, self._offer
        batch = offer.batch if offer else None
        if self._look_again:
            fresh = self._outbox.next_batch(agent.keeper.journal)
            if not (fresh and batch and fresh.events[0].seq == batch.events[0].seq):
                batch = fresh
            # If a power cut loses the marks, the events are sent again and the office drops them.
            agent.note_later(OUTBOX_NOTE, self._outbox.marks)
            self._look_again = False
        if offer is None or batch is not offer.batch or agent.t - self._sealed_t >= _RESEAL_S:
            lane, events = (batch.lane, batch.events) if batch else ("routine", ())
            sealed = seal(
                self._sign, "events", self._van, agent.core.view.utc_s,
                lane=lane, events=[event.as_json() for event in events],
            )  # fmt: skip
            offer = self._offer = Offer(sealed, batch)
            self._sealed_t = agent.t
        return offer

    def take(self, sealed: str | bytes) -> None:
        """Raises MessageError unless the office sealed this for this van."""
        message = unseal(sealed, lambda van: self._depot_key if van == self._van else None)
        if message["type"] == "ack":
            lane, seq = required(message, "lane", str), required(message, "seq", int)
            journal = self._agent.keeper.journal
            self._look_again |= self._outbox.acknowledge(journal, lane, seq, required(message, "hash", str))
            return
        notice_id, clock = required(message, "id", str, MAX_ID_CHARACTERS), self._agent.core.view.clock
        if notice_id in self._notices:
            return
        if clock.from_gps and clock.utc_s - message["sent"] > _OLDEST_NOTICE_S:
            raise MessageError("the message is over a day old")
        try:
            self._tell(self._observation(message))
        except (MessageError, InputError) as error:
            self._tell(Receipt(notice_id, str(error)))
        else:
            self._tell(Receipt(notice_id))
        # One commit holds the effect, the receipt and this id, so a notice takes effect exactly once.
        self._notices = [*self._notices, notice_id][-_MOST_REMEMBERED:]
        self._agent.note(_NOTICES_NOTE, self._notices)

    def _observation(self, message: dict[str, Any]) -> Observation:
        notice, plan = notice_from_json(message), self._agent.core.view.plan
        if isinstance(notice, NewPlan):
            new = parse_plan(notice.document, "the plan")
            if new.van.casefold() != self._van.casefold():
                raise MessageError(f"the plan is for {new.van}")
            return new
        if plan is None or plan.id != notice.plan:
            raise MessageError(f"the van is not driving plan {notice.plan}")
        if notice.stop not in plan.stop_by_id:
            raise MessageError(f"plan {plan.id} has no stop {notice.stop}")
        if notice.epc is not None and notice.epc not in plan.stop_by_epc:
            raise MessageError(f"plan {plan.id} has no container {notice.epc}")
        return Report(notice.stop, notice.text, "problem", notice.epc, by="pharmacy")
