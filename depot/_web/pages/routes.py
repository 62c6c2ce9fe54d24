"""Routes: the list, one route as planned and as driven, and a stop's proof of delivery."""

from collections.abc import Sequence
from math import inf
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from depot._ingest.holds import Holds
from depot._ingest.moves import Visit
from depot._queries.routes import driven, list_routes
from depot._queries.temperatures import cold_chain
from depot._queries.tracing import contents
from depot._web import charts
from depot._web.access import Number, TheOffice
from depot._web.maps import plan_shapes
from depot._web.render import page
from depot._web.templating import MOST_ROWS

router = APIRouter(prefix="/routes")


@router.get("")
def routes_page(
    request: Request, office: TheOffice, van: str = "", before: Annotated[float, Query(ge=0, le=1e12)] = 0
) -> Response:
    with office.database.read() as db:
        return page(request, "routes", rows=list_routes(db, van, before, MOST_ROWS), van=van)


@router.get("/{number}")
def route_page(request: Request, office: TheOffice, number: Number) -> Response:
    with office.database.read() as db:
        if (found := driven(db, number)) is None:
            raise HTTPException(404)
        chain = cold_chain(db, number, found.story, found.moves)
    plan = found.story.plan
    shapes = plan_shapes(plan, found.route.visited or ()) if plan else []
    shapes += [{"line": found.track, "class": "driven"}] * bool(found.track)
    shapes += [
        {"at": (fields["lat"], fields["lon"]), "class": "stop unplanned", "text": "!", "title": ""}
        for visit in found.story.visits
        if not (fields := visit.fields)["stops"] and "lat" in fields and "lon" in fields
    ]
    return page(
        request, "route", driven=found, route=found.route, plan=plan, shapes=shapes,
        rides=list(chain.rides.values()), charts=charts.route_charts(chain, office.local), plot=charts,
    )  # fmt: skip


@router.get("/{number}/proof")
def proof_page(request: Request, office: TheOffice, number: Number, stop: str) -> Response:
    with office.database.read() as db:
        found = driven(db, number)
        known = {each.id: each for plan in found.story.revisions for each in plan.stops} if found else {}
        if found is None or stop not in known:
            raise HTTPException(404)
        moves = [move for move in found.moves if move.stop == stop]
        inside, chain = contents(db, moves), cold_chain(db, number, found.story, found.moves)
    delivered = [move for move in moves if move.meaning == "delivered"]
    visits = [visit for visit in found.story.visits if stop in visit.fields["stops"]]
    lacking = [epc for epc in known[stop].deliver if epc not in {move.epc for move in delivered}]
    held = _held(lacking, visits, found.story.holds)
    rides = [chain.rides[epc] for epc in (*(move.epc for move in delivered), *held) if epc in chain.rides]
    return page(
        request, "proof", route=found.route, stop=known[stop], delivered=delivered, inside=inside,
        visits=visits, lacking=[epc for epc in lacking if epc not in held], held=held,
        last_moves={move.epc: move for move in moves},
        others=[move for move in moves if move.meaning != "delivered"],
        rides=rides, charts=charts.ride_charts(rides, office.local), plot=charts,
    )  # fmt: skip


def _held(epcs: Sequence[str], visits: Sequence[Visit], holds: Holds) -> dict[str, str]:
    """Why each was held as the van last arrived or left. Before any visit, why it is held now."""
    moments_t = visits[-1].span_t if visits else (inf,)
    return {epc: reason for epc in epcs for t in moments_t if (reason := holds.reason(epc, t))}
