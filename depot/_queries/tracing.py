"""Where containers and their contents went."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from sqlalchemy import Connection, Select, bindparam, exists, select, tuple_

from depot._db.database import in_parts, storable
from depot._db.tables import items, moves, pharmacies, plans
from depot._queries.custody import Whereabouts, whereabouts_of
from depot._words import folded
from vanagent._errors import InputError
from vanagent._plan import values

# A container's contents are followed for this long round its plan's departure.
_BEFORE_S, _AFTER_S = 3 * 86_400, 14 * 86_400
_MOST_PHARMACIES = 50

_IS_NEAR = moves.c.time_s.between(items.c.departure_s - _BEFORE_S, items.c.departure_s + _AFTER_S)
_NEAR_MOVES = (
    select(items.c.number.label("item"), moves)
    .join(moves, (moves.c.epc == items.c.epc) & _IS_NEAR)
    .where(items.c.number.in_(bindparam("items", expanding=True)))
    .order_by(moves.c.time_s, moves.c.route, moves.c.position)
)
_OWN_MOVES = _NEAR_MOVES.where(moves.c.series == items.c.series)


def as_epc(text: str) -> str | None:
    """Takes hex, or a tag URI."""
    with suppress(ValueError):
        return values.epc(text.strip())
    return None


def history(db: Connection, epc: str) -> Sequence[Any]:
    """Oldest first."""
    wanted = select(moves).where(moves.c.epc == epc)
    return db.execute(wanted.order_by(moves.c.time_s, moves.c.route, moves.c.position)).all()


def ending_in(db: Connection, digits: str, most: int) -> Sequence[str]:
    """For the few digits that the driver's phone shows."""
    return db.scalars(
        select(moves.c.epc).where(moves.c.epc.endswith(digits, autoescape=True)).distinct().limit(most)
    ).all()


def contents(db: Connection, found: Sequence[Any]) -> dict[tuple[str, str], list[Any]]:
    """What was in these moves' containers, by series and EPC."""
    inside = defaultdict(list)
    wanted = {(move.series, move.epc) for move in found if move.series}
    if wanted:
        series, epcs = map(set, zip(*wanted, strict=True))
        listed = select(items).where(items.c.series.in_(series), items.c.epc.in_(epcs))
        for item in db.execute(listed.order_by(items.c.number)):
            inside[item.series, item.epc].append(item)
    return inside


def whereabouts(
    db: Connection, *, lot: str | None, gtin: str | None, most: int | None = None
) -> list[Whereabouts]:
    """Newest first. A container is followed into another van that took it by mistake."""
    wanted = select(items).order_by(items.c.departure_s.desc(), items.c.number).limit(most)
    lot, gtin = (lot or "").strip(), (gtin or "").strip()
    if not (lot or gtin):
        raise InputError("give a lot, a gtin or both")
    if lot:
        wanted = wanted.where(items.c.lot_key == folded(storable(lot)))
    if gtin:
        with suppress(ValueError):
            gtin = values.gtin(gtin)
        wanted = wanted.where(items.c.gtin == storable(gtin))

    @cache
    def lists_items(series: str, epc: str) -> bool:
        return bool(db.scalar(select(exists().where(items.c.series == series, items.c.epc == epc))))

    found = []
    for part in in_parts(db.execute(wanted).all()):
        # Most containers are delivered on their own route, and nothing more need be read of them.
        near = _moves_near(db, part, _OWN_MOVES)
        others = [item for item in part if not any(move.meaning == "delivered" for move in near[item.number])]
        near |= _moves_near(db, others, _NEAR_MOVES)
        for item in part:
            found += whereabouts_of(item, near[item.number], lambda move: lists_items(move.series, move.epc))
    # One that was never loaded, and that a revision has dropped or another van took over, is no longer
    # anywhere.
    return [each for each in found if each.move or not _is_superseded(db, each.item)]


def find_pharmacies(db: Connection, text: str) -> Sequence[Any]:
    has_words = [
        pharmacies.c.words.contains(word, autoescape=True) for word in folded(storable(text)).split()[:10]
    ]
    by_id = db.execute(
        select(pharmacies).where(pharmacies.c.id == storable(text)).limit(_MOST_PHARMACIES)
    ).all()
    by_words = select(pharmacies).where(*has_words).order_by(pharmacies.c.name).limit(_MOST_PHARMACIES)
    return by_id or (db.execute(by_words).all() if has_words else [])


def moves_at(db: Connection, shops: Sequence[Any], most: int | None) -> Sequence[Any]:
    """Newest first."""
    there = tuple_(moves.c.stop, moves.c.stop_name).in_([(shop.id, shop.name) for shop in shops])
    return (
        db.execute(select(moves).where(there).order_by(moves.c.time_s.desc()).limit(most)).all()
        if shops
        else []
    )


def empties_out(db: Connection) -> Sequence[Any]:
    """The last move of each container that was left at a pharmacy and not seen since, longest out first."""
    later = moves.alias()
    seen_since = exists().where(later.c.epc == moves.c.epc, later.c.time_s > moves.c.time_s)
    left = (
        (moves.c.event == "unloaded")
        & moves.c.meaning.in_(("delivered", "misplaced"))
        & moves.c.stop.is_not(None)
    )
    return db.execute(select(moves).where(left, ~seen_since).order_by(moves.c.time_s, moves.c.epc)).all()


def _moves_near(db: Connection, chosen: Sequence[Any], wanted: Select[Any]) -> dict[int, list[Any]]:
    by_item = defaultdict(list)
    for move in db.execute(wanted, {"items": [item.number for item in chosen]}) if chosen else ():
        by_item[move.item].append(move)
    return by_item


def _is_superseded(db: Connection, item: Any) -> bool:
    later = (plans.c.series == item.series) & (plans.c.revision > item.revision) & (plans.c.status != "draft")
    return bool(db.scalar(select(exists().where(later))))
