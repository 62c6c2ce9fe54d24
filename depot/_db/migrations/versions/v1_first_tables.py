"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("incident", sa.Integer(), nullable=False),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("tries", sa.Integer(), nullable=False),
        sa.Column("due_s", sa.Double()),
        sa.Column("sent_s", sa.Double()),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("incident", "target"),
        sqlite_autoincrement=True,
    )
    op.create_index("alerts_by_due", "alerts", ["due_s"])
    op.create_table(
        "events",
        sa.Column("van", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("route", sa.Integer(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("agent_s", sa.Double(), nullable=False),
        sa.Column("utc_s", sa.Double(), nullable=False),
        sa.Column("fields", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("van", "id"),
    )
    op.create_index("events_by_route", "events", ["route", "kind"])
    op.create_table(
        "forwards",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("query", sa.JSON(), nullable=False),
        sa.Column("made_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "incidents",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("van", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("route", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("stop", sa.Text()),
        sa.Column("stop_name", sa.Text()),
        sa.Column("epc", sa.Text()),
        sa.Column("device", sa.Text()),
        sa.Column("text", sa.Text()),
        sa.Column("raised_s", sa.Double(), nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("handling", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("van", "id"),
        sqlite_autoincrement=True,
    )
    op.create_index("incidents_by_handling", "incidents", ["handling", "status"])
    op.create_index("incidents_by_route", "incidents", ["route"])
    op.create_table(
        "items",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("series", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("departure_s", sa.Double(), nullable=False),
        sa.Column("van", sa.Text(), nullable=False),
        sa.Column("epc", sa.Text(), nullable=False),
        sa.Column("stop", sa.Text(), nullable=False),
        sa.Column("stop_name", sa.Text(), nullable=False),
        sa.Column("gtin", sa.Text()),
        sa.Column("lot", sa.Text()),
        sa.Column("lot_key", sa.Text()),
        sa.Column("expiry", sa.Text()),
        sa.Column("name", sa.Text()),
        sa.Column("quantity", sa.Text()),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_index("items_by_gtin", "items", ["gtin", "departure_s"])
    op.create_index("items_by_lot", "items", ["lot_key"])
    op.create_index("items_by_series", "items", ["series", "epc"])
    op.create_table(
        "login_tries",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "moves",
        sa.Column("route", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("van", sa.Text(), nullable=False),
        sa.Column("epc", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("meaning", sa.Text(), nullable=False),
        sa.Column("evidence", sa.Text(), nullable=False),
        sa.Column("visit", sa.Integer()),
        sa.Column("stop", sa.Text()),
        sa.Column("stop_name", sa.Text()),
        sa.Column("lat", sa.Double()),
        sa.Column("lon", sa.Double()),
        sa.Column("series", sa.Text()),
        sa.PrimaryKeyConstraint("route", "position"),
    )
    op.create_index("moves_by_epc", "moves", ["epc", "time_s"])
    op.create_index("moves_by_stop", "moves", ["stop", "stop_name", "time_s"])
    op.create_table(
        "notices",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("van", sa.Text(), nullable=False),
        sa.Column("plan", sa.Integer(), nullable=False),
        sa.Column("complaint", sa.JSON(none_as_null=True)),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("made_s", sa.Double(), nullable=False),
        sa.Column("until_s", sa.Double(), nullable=False),
        sa.Column("received_s", sa.Double()),
        sa.Column("refusal", sa.Text()),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index("notices_by_van", "notices", ["van", "until_s"])
    op.create_table(
        "pharmacies",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("town", sa.Text()),
        sa.Column("words", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", "name"),
    )
    op.create_table(
        "plans",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("van", sa.Text(), nullable=False),
        sa.Column("plan_id", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("series", sa.Text(), nullable=False),
        sa.Column("departure_s", sa.Double(), nullable=False),
        sa.Column("stops", sa.Integer(), nullable=False),
        sa.Column("containers", sa.Integer(), nullable=False),
        sa.Column("document", sa.LargeBinary(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("made_by", sa.Text()),
        sa.Column("made_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_index("plans_by_id", "plans", ["plan_id"])
    op.create_index("plans_by_series", "plans", ["series"])
    op.create_index("plans_by_van", "plans", ["van", "plan_id"])
    op.create_table(
        "remarks",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("incident", sa.Integer(), nullable=False),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sqlite_autoincrement=True,
    )
    op.create_index("remarks_by_incident", "remarks", ["incident"])
    op.create_table(
        "routes",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("van", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("plan_key", sa.Text()),
        sa.Column("plan_id", sa.Text()),
        sa.Column("began_s", sa.Double()),
        sa.Column("closed_s", sa.Double()),
        sa.Column("remaining", sa.JSON()),
        sa.Column("visited", sa.JSON()),
        sa.Column("events", sa.Integer(), nullable=False),
        sa.Column("log", sa.Text()),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("van", "id"),
        sqlite_autoincrement=True,
    )
    op.create_index("routes_by_time", "routes", ["began_s"])
    op.create_table(
        "sessions",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("until_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "set_aside",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("van", sa.Text()),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("seen_by", sa.Text()),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("digest"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "tokens",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("made_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("digest"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "users",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "vans",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("key", sa.Text()),
        sa.Column("old_keys", sa.JSON()),
        sa.Column("password_hash", sa.Text()),
        sa.Column("online", sa.Boolean()),
        sa.Column("faults", sa.JSON()),
        sa.Column("heard_s", sa.Double()),
        sa.Column("live", sa.JSON()),
        sa.PrimaryKeyConstraint("id"),
    )
