"""Fleet: where each van is, and how it stands."""

from typing import Any

from fastapi import APIRouter, Request, Response

from depot._queries.fleet import VanNow, fleet
from depot._web.access import TheOffice
from depot._web.maps import Shape, plan_shapes
from depot._web.render import page

_COLOURS = 6
_MOST_ROUTES_DRAWN = 12

router = APIRouter()


@router.get("/")
def fleet_page(request: Request, office: TheOffice) -> Response:
    with office.database.read() as db:
        vans = fleet(db)
    colours = {van.id: index % _COLOURS for index, van in enumerate(vans)}
    return page(
        request, "fleet", vans=vans, colours=colours, shapes=_shapes(vans, colours), next_stop=_next_stop
    )


def _next_stop(van: VanNow) -> Any:
    return van.plan and van.etas and van.plan.stop_by_id.get(van.etas[0][0], van.plan.depot)


def _shapes(vans: list[VanNow], colours: dict[str, int]) -> list[Shape]:
    shapes, out = [], [van for van in vans if van.etas]
    for van in out if len(out) <= _MOST_ROUTES_DRAWN else ():
        if van.plan and van.route:
            shapes += plan_shapes(van.plan, van.route.visited or (), colours[van.id], numbered=False)
    for van in vans:
        if van.position and (van.is_enrolled or van.etas):
            at, text = (van.position["lat"], van.position["lon"]), van.id + " !" * bool(van.incidents)
            shapes.append({"at": at, "class": f"van c{colours[van.id]}", "text": text, "title": van.id})
    return shapes
