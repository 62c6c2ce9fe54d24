"""Traceability: one search for a container, a pharmacy, a product or a lot; and the empties that are out."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from depot._queries import records, tracing
from depot._web.access import TheOffice
from depot._web.render import as_csv, page

_MOST_SHOWN = 300

Search = Annotated[str, Query(max_length=200)]

router = APIRouter()


@router.get("/trace")
def trace_page(request: Request, office: TheOffice, q: Search = "") -> Response:
    """The text may be any of the four, so each is tried."""
    q = q.strip()
    found: dict[str, Any] = {"history": [], "endings": [], "items": {}, "at_pharmacy": [], "inside": {}}
    with office.database.read() as db:
        if q:
            if epc := tracing.as_epc(q):
                found["history"] = tracing.history(db, epc)[::-1][:_MOST_SHOWN]
            found["at_pharmacy"] = tracing.moves_at(db, tracing.find_pharmacies(db, q), _MOST_SHOWN)
            found["inside"] = tracing.contents(db, [*found["history"], *found["at_pharmacy"]])
            for name, asked in (("lot", {"lot": q, "gtin": None}), ("gtin", {"lot": None, "gtin": q})):
                if rows := tracing.whereabouts(db, **asked, most=_MOST_SHOWN):
                    found["items"][name] = rows
        digits = re.fullmatch(r"[….]*([0-9A-F]{4,12})", q.upper())
        if digits and not (found["history"] or found["items"]):
            found["endings"] = tracing.ending_in(db, digits[1], 50)
    return page(request, "trace", q=q, most_shown=_MOST_SHOWN, **found)


@router.get("/trace.csv")
def trace_csv(
    office: TheOffice, lot: Search = "", gtin: Search = "", epc: Search = "", pharmacy: Search = ""
) -> Response:
    """Every row, however many."""
    with office.database.read() as db:
        if lot or gtin:
            found = tracing.whereabouts(db, lot=lot or None, gtin=gtin or None)
            return as_csv("recall.csv", records.WHEREABOUTS_KEYS, map(records.whereabouts_record, found))
        if epc:
            moves = tracing.history(db, tracing.as_epc(epc) or "")
        else:
            moves = tracing.moves_at(db, tracing.find_pharmacies(db, pharmacy), None)
    return as_csv("moves.csv", records.MOVE_KEYS, map(records.move_record, moves))


@router.get("/empties")
def empties_page(request: Request, office: TheOffice) -> Response:
    by_pharmacy: dict[tuple[str, str], list[Any]] = {}
    with office.database.read() as db:
        for move in tracing.empties_out(db):
            by_pharmacy.setdefault((move.stop, move.stop_name), []).append(move)
    return page(request, "empties", groups=list(by_pharmacy.values()))


@router.get("/empties.csv")
def empties_csv(office: TheOffice) -> Response:
    with office.database.read() as db:
        return as_csv("empties.csv", records.MOVE_KEYS, map(records.move_record, tracing.empties_out(db)))
