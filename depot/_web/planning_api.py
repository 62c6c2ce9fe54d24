"""The fleet planner in the JSON API. Its docstrings are its OpenAPI description."""

from collections.abc import Callable
from datetime import timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends
from pydantic import BaseModel, Field

from depot._planning import fields, jobs, store
from depot._planning.options import FILES
from depot._planning.outcome import Round
from depot._planning.packing import Packing
from depot._web.access import ManagingCaller, Number, TheOffice, caller
from depot._web.pages.planning import found
from depot._web.planning_form import TEXTS, TheForm, start_planning
from vanagent._errors import InputError
from vanagent._plan import values
from vanagent._plan.model import Item
from vanagent._plan.ranges import Range

Record = dict[str, Any]

_FIELDS = {
    **{name: {"type": "string", "format": "binary"} for name in ("orders", *FILES)},
    **{name: {"type": "string"} for name in TEXTS},
    "van": {"type": "array", "items": {"type": "string"}},
}
_SCHEMA = {"type": "object", "required": ["orders"], "properties": _FIELDS}
_FORM_BODY = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _SCHEMA}}}}

router = APIRouter(prefix="/api/v1/plannings", dependencies=[Depends(caller)])


class Packed(BaseModel, extra="forbid", coerce_numbers_to_str=True):
    """A container, or one product in it."""

    stop: str = Field(max_length=values.MAX_TEXT_CHARACTERS)
    epc: str = Field(max_length=values.MAX_TEXT_CHARACTERS)
    gtin: str | None = None
    lot: str | None = None
    expiry: str | None = None
    name: str | None = None
    quantity: str | None = None
    min_c: float | None = Field(None, ge=-100, le=100)
    max_c: float | None = Field(None, ge=-100, le=100)


@router.post("", status_code=202, openapi_extra=_FORM_BODY)
def start(office: TheOffice, who: ManagingCaller, form: TheForm) -> Record:
    """Plans a day. The fields are options of `vandepot plan`, without their dashes.

    `van` is repeated for each enrolled van that may go. `times` is `osrm`, `euclidean` or `manhattan`.
    """
    return get_planning(office, start_planning(office, form, who.name))


@router.get("/{number}")
def get_planning(office: TheOffice, number: Number) -> Record:
    """`status` is `running`, `failed` or `done`. A route's `plan` is its number once it is published."""
    row = found(office, number)
    record = {"number": number, "status": store.status_of(row), "progress": row.progress, "error": row.error}
    if not row.outcome:
        return record
    outcome = store.outcome_of(row)
    return record | {
        "cost": outcome.cost,
        "routes": [_route(each) | row.published.get(str(at), {}) for at, each in enumerate(outcome.rounds)],
        "unserved": [{"id": order.id, "reason": order.reason} for order in outcome.left_out],
        "notes": outcome.notes,
    }


@router.post("/{number}/stop", status_code=202)
def stop(office: TheOffice, _: ManagingCaller, number: Number) -> Record:
    """Ends the search, which keeps its best plan so far."""
    jobs.stop(office, number)
    return get_planning(office, number)


@router.post("/{number}/packing")
def pack(office: TheOffice, _: ManagingCaller, number: Number, containers: list[Packed]) -> Record:
    """Gives stops their containers. A stop that is named loses those that it had."""
    found(office, number)
    packing = packing_of(containers)
    store.pack(office, number, lambda _: packing, "the packing")
    return get_planning(office, number)


@router.post("/{number}/publish")
def publish(
    office: TheOffice, who: ManagingCaller, number: Number,
    vans: Annotated[dict[str, str] | None, Body(embed=True)] = None,
) -> Record:  # fmt: skip
    """Publishes each route that has all its EPCs. `refused` says why any of those did not go.

    `vans` maps a route's van to another that is to drive it, or to "" to hold it back.
    """
    rounds = store.outcome_of(found(office, number)).rounds
    if unknown := (vans or {}).keys() - {each.plan.van for each in rounds}:
        raise InputError(f"vans: no route of this planning is for {min(unknown)[:100]}")
    chosen = {at: vans[each.plan.van] for at, each in enumerate(rounds) if vans and each.plan.van in vans}
    refusals = store.publish(office, number, chosen, who.name)
    return get_planning(office, number) | {"refused": refusals}


def packing_of(containers: list[Packed]) -> Packing:
    packing = Packing()
    readers: dict[str, Callable[[str], str]] = {"epc": values.epc, "gtin": values.gtin}
    for position, packed in enumerate(containers, 1):
        item = {}
        for name, text in packed.model_dump(exclude={"stop", "min_c", "max_c"}, exclude_none=True).items():
            try:
                item[name] = readers.get(name, fields.text)(text)
            except ValueError as error:
                raise InputError(f"entry {position}: its {name} {error}") from None
        try:
            packing.add(
                packed.stop, Item(**item), f"entry {position}", Range.between(packed.min_c, packed.max_c)
            )
        except ValueError as error:
            raise InputError(f"entry {position}: {error}") from None
    return packing


def _route(each: Round) -> Record:
    plan = each.plan
    return {
        "van": plan.van,
        "depot": plan.depot.id,
        "stops": [stop.id for stop in plan.stops],
        "departure": plan.departure.isoformat(),
        "ends": (plan.departure + timedelta(seconds=round(each.duration_s))).isoformat(),
        "containers": each.containers,
        "untagged": each.untagged,
        "plan": None,
    }
