"""Runs the core on a journal: resumes it from there, and commits its events together with its state."""

from collections.abc import Mapping, Sequence

from vanagent._core.core import Core
from vanagent._core.events import Event
from vanagent._core.inputs import Observation
from vanagent._core.judging.facts import RouteState
from vanagent._core.routes.schedule import plan_key
from vanagent._core.rules import Rules
from vanagent._core.state import State
from vanagent._errors import InputError
from vanagent._journal.codec import from_json, to_json
from vanagent._journal.entry import Entry
from vanagent._journal.store import Journal
from vanagent._journal.upgrade import upgraded
from vanagent._plan.model import Plan
from vanagent._plan.reading import parse_plan

# These can wait for company, to spare the card. Every other kind is committed at once.
_PATIENT = frozenset({"position", "inventory", "health", "temperature", "door"})
PATIENCE_S = 10
# Each version of the core's state has a note of its own, so that an older release never misreads a newer one.
_STATE_1, _STATE = "core", "core/2"


def stored_core(journal: Journal, rules: Rules) -> Core | None:
    """The core as last committed, if all that it needs is there."""
    # Writing deletes the older note. If it is there, an older release ran last.
    stored = upgraded(old, rules) if (old := journal.note(_STATE_1)) is not None else journal.note(_STATE)
    if stored is None:
        return None
    state: State = from_json(stored, State)
    plans = {}
    visits = [*state.visits.past, state.visits.present]
    for key in {*state.route.waiting, state.route.plan_key, *(visit.plan_key for visit in visits if visit)}:
        if key is not None:
            plan = stored_plan(journal, key)
            if plan is None:
                return None
            plans[key] = plan
    return Core(rules, state, plans)


def stored_plan(journal: Journal, key: str) -> Plan | None:
    try:
        plan = parse_plan(journal.plan_document(key) or b"", key)
    except (InputError, TypeError):
        return None
    return plan if plan_key(plan) == key else None


class Keeper:
    """The core on its journal. `exact` stores the whole filter: right for a replay, and bad for a card."""

    def __init__(self, journal: Journal, rules: Rules, *, exact: bool = False) -> None:
        self.journal, self._exact = journal, exact
        core = stored_core(journal, rules)
        self.resumed = core is not None
        last_route = max((route.number for route in journal.routes()), default=0)
        self.core = core or Core(rules, State(route=RouteState(number=last_route + 1)))
        self.pending: list[Event] = []
        self.urgent = self.has_notes = False
        self.event_count = 0
        self.committed_t = self.core.view.t
        self._plans: dict[str, bytes] = {}  # Those held since the last commit.
        self._kept: set[tuple[str, int]] = set()
        self._last_seq = 0

    @property
    def is_due(self) -> bool:
        return self.urgent or (
            bool(self.pending or self.has_notes) and self.core.view.t - self.committed_t >= PATIENCE_S
        )

    def observe(self, t: float, observation: Observation) -> list[Event]:
        events = self.core.observe(t, observation)
        if events:
            self.pending += events
            self.event_count += len(events)
            self.urgent = self.urgent or any(event.kind not in _PATIENT for event in events)
        if isinstance(observation, Plan):
            self._plans[plan_key(observation)] = observation.document
            self.urgent = True
        return events

    def write(self, notes: Mapping[str, object]) -> list[Entry]:
        """Call inside a transaction."""
        for name, value in {**notes, _STATE: to_json(self.core.snapshot(exact=self._exact))}.items():
            self.journal.set_note(name, value)
        self.journal.delete_note(_STATE_1)
        return self.write_events()

    def write_events(self) -> list[Entry]:
        """Enough for a log to be written, and not enough to resume from."""
        view, journal = self.core.view, self.journal
        held = {key: plan.document for key, plan in self.core.view.plans.items()}
        fresh = {
            key: document for key, document in held.items() if (key, view.route_number) not in self._kept
        }
        journal.keep_plans(self._plans | fresh, view.route_number)
        return journal.append(view.boot_id, self.pending, self._last_seq)

    def commit(self, notes: Mapping[str, object]) -> list[Entry]:
        """If this raises, nothing is lost: the next commit tries all of it again."""
        with self.journal.transaction():
            entries = self.write(notes)
        self.written(entries)
        return entries

    def written(self, entries: Sequence[Entry]) -> None:
        """Call once the transaction round `write` is committed."""
        view = self.core.view
        self._last_seq = entries[-1].seq if entries else self._last_seq
        self.pending, self._plans, self.urgent, self.committed_t = [], {}, False, view.t
        self.has_notes = False
        self._kept = {(key, view.route_number) for key in self.core.view.plans}

    def move_to(self, journal: Journal) -> None:
        """Goes on in another file, after this one was found damaged."""
        self.journal, self._kept, self.urgent = journal, set(), True
