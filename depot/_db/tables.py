"""The tables. Times are seconds since 1970. A change here needs a step in migrations/versions."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData()


def _table(name: str, *parts: Column | Index | UniqueConstraint) -> Table:  # type: ignore[type-arg]
    """With a serial number that is never used twice."""
    return Table(
        name, metadata, Column("number", Integer, primary_key=True), *parts, sqlite_autoincrement=True
    )


vans = Table(
    "vans",
    metadata,
    Column("id", Text, primary_key=True),
    Column("key", Text),  # None unless it is enrolled.
    Column("old_keys", JSON),
    Column("password_hash", Text),
    Column("online", Boolean),  # As the broker last said.
    Column("faults", JSON),  # Likewise.
    Column("heard_s", Double),  # By the office's clock.
    Column("live", JSON),  # The latest event of a few kinds, and its route.
)

# What the vans said. It is never changed, but for a time that a log corrects.
events = Table(
    "events",
    metadata,
    Column("van", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("route", Integer, nullable=False),
    Column("seq", BigInteger, nullable=False),
    Column("kind", Text, nullable=False),
    Column("agent_s", Double, nullable=False),  # The event's `t`.
    Column("utc_s", Double, nullable=False),
    Column("fields", Text, nullable=False),  # JSON.
    Column("hash", Text, nullable=False),
    Index("events_by_route", "route", "kind"),
)

routes = _table(
    "routes",
    Column("van", Text, nullable=False),
    Column("id", Text, nullable=False),  # Its log's.
    Column("plan_key", Text),
    Column("plan_id", Text),
    Column("began_s", Double),  # Its first visit.
    Column("closed_s", Double),
    Column("remaining", JSON),
    Column("visited", JSON),
    Column("events", Integer, nullable=False),
    Column("log", Text),  # "signed", "unverified" or "unsigned", once it has come.
    UniqueConstraint("van", "id"),
    Index("routes_by_time", "began_s"),
)

# Worked out from a route's events, and worked out again when they or its plan change.
moves = Table(
    "moves",
    metadata,
    Column("route", Integer, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("van", Text, nullable=False),
    Column("epc", Text, nullable=False),
    Column("time_s", Double, nullable=False),
    Column("event", Text, nullable=False),
    Column("meaning", Text, nullable=False),
    Column("evidence", Text, nullable=False),
    Column("visit", Integer),
    Column("stop", Text),
    Column("stop_name", Text),
    Column("lat", Double),
    Column("lon", Double),
    Column("series", Text),  # That of the plan which lists this container, if the route's does.
    Index("moves_by_epc", "epc", "time_s"),
    Index("moves_by_stop", "stop", "stop_name", "time_s"),
)

plans = _table(
    "plans",
    Column("van", Text, nullable=False),
    Column("plan_id", Text, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("key", Text, nullable=False),  # As a van's `planned` event names it.
    Column("series", Text, nullable=False),  # Shared by a plan's revisions.
    Column("departure_s", Double, nullable=False),
    Column("stops", Integer, nullable=False),
    Column("containers", Integer, nullable=False),
    Column("document", LargeBinary, nullable=False),
    Column("status", Text, nullable=False),  # "draft", "published", or "logged" if only a log told of it.
    Column("made_by", Text),
    Column("made_s", Double, nullable=False),
    Index("plans_by_van", "van", "plan_id"),
    Index("plans_by_id", "plan_id"),
    Index("plans_by_series", "series"),
)

items = _table(
    "items",
    Column("series", Text, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("departure_s", Double, nullable=False),
    Column("van", Text, nullable=False),
    Column("epc", Text, nullable=False),
    Column("stop", Text, nullable=False),
    Column("stop_name", Text, nullable=False),
    *(Column(name, Text) for name in ("gtin", "lot", "lot_key", "expiry", "name", "quantity")),
    Index("items_by_lot", "lot_key"),
    Index("items_by_gtin", "gtin", "departure_s"),
    Index("items_by_series", "series", "epc"),
)

pharmacies = Table(
    "pharmacies",
    metadata,
    # Two plans may give one id to different pharmacies, so the name is part of the key.
    Column("id", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("town", Text),
    Column("words", Text, nullable=False),  # Folded, for searching.
)

incidents = _table(
    "incidents",
    Column("van", Text, nullable=False),
    Column("id", Text, nullable=False),
    Column("route", Integer, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("kind", "severity", "status")),
    *(Column(name, Text) for name in ("stop", "stop_name", "epc", "device", "text")),
    Column("raised_s", Double, nullable=False),
    Column("seq", BigInteger, nullable=False),  # Of the event that gave its status.
    Column("handling", Text, nullable=False),  # The office's own: "new", "acknowledged" or "resolved".
    UniqueConstraint("van", "id"),
    Index("incidents_by_route", "route"),
    Index("incidents_by_handling", "handling", "status"),
)

remarks = _table(
    "remarks",
    Column("incident", Integer, nullable=False),
    Column("by", Text, nullable=False),
    Column("time_s", Double, nullable=False),
    Column("action", Text, nullable=False),
    Column("text", Text, nullable=False),
    Index("remarks_by_incident", "incident"),
)

alerts = _table(
    "alerts",
    Column("incident", Integer, nullable=False),
    Column("target", Text, nullable=False),  # A digest, since the URL holds a password.
    Column("tries", Integer, nullable=False),
    Column("due_s", Double),  # None once it is sent or dropped.
    Column("sent_s", Double),
    UniqueConstraint("incident", "target"),
    Index("alerts_by_due", "due_s"),
)

forwards = _table("forwards", Column("query", JSON, nullable=False), Column("made_s", Double, nullable=False))

notices = _table(
    "notices",
    Column("id", Text, nullable=False, unique=True),
    Column("van", Text, nullable=False),
    Column("plan", Integer, nullable=False),
    Column("complaint", JSON(none_as_null=True)),  # With none, the notice is the plan itself.
    Column("made_by", Text, nullable=False),
    Column("made_s", Double, nullable=False),
    Column("until_s", Double, nullable=False),
    Column("received_s", Double),
    Column("refusal", Text),
    Index("notices_by_van", "van", "until_s"),
)

set_aside = _table(
    "set_aside",
    Column("digest", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("van", Text),
    Column("reason", Text, nullable=False),
    Column("time_s", Double, nullable=False),
    Column("seen_by", Text),
)

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("password_hash", Text, nullable=False),
    Column("role", Text, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("until_s", Double, nullable=False),
)

tokens = _table(
    "tokens",
    Column("digest", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("made_by", Text, nullable=False),
    Column("made_s", Double, nullable=False),
)

login_tries = _table(
    "login_tries",
    Column("name", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("time_s", Double, nullable=False),
)

plannings = _table(
    "plannings",
    Column("name", Text, nullable=False),  # Of the orders' file.
    Column("made_by", Text, nullable=False),
    Column("made_s", Double, nullable=False),
    Column("options", JSON, nullable=False),  # As typed, to fill in the next day's form.
    Column("heard_s", Double, nullable=False),  # From its process.
    Column("progress", JSON),
    Column("is_stopped", Boolean, nullable=False),
    Column("error", Text),
    Column("outcome", Text),  # JSON, with a version of its own.
    Column("published", JSON, nullable=False),  # By a round's index: its van, and its plan's number.
)

changes = _table(
    "changes",
    Column("made_by", Text, nullable=False),
    Column("made_s", Double, nullable=False),
    Column("at_s", Double, nullable=False),  # The time that its choices reckon from.
    Column("choices", JSON, nullable=False),
    Column("stranded", JSON, nullable=False),  # The series of the broken vans' plans.
    Column("chosen", Integer),
    Column("sent", JSON),  # Each van, and its new plan's number.
    Index("changes_by_time", "at_s"),
)
