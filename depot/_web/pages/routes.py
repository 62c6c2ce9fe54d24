"""Routes: the list, one route as planned and as driven, and a stop's proof of delivery."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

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
    rides = [chain.rides[move.epc] for move in delivered if move.epc in chain.rides]
    return page(
        request, "proof", route=found.route, stop=known[stop], delivered=delivered, inside=inside,
        visits=[visit for visit in found.story.visits if stop in visit.fields["stops"]],
        lacking=[epc for epc in known[stop].deliver if epc not in {move.epc for move in delivered}],
        others=[move for move in moves if move.meaning != "delivered"],
        rides=rides, charts=charts.ride_charts(rides, office.local), plot=charts,
    )  # fmt: skip
