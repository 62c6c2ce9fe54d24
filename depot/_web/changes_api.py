"""Changes during the day, in the JSON API. Its docstrings are its OpenAPI description."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends
from pydantic import AwareDatetime, BaseModel, Field

from depot._changes import store
from depot._changes.trouble import MAX_NEW_ORDERS, Trouble
from depot._web.access import ManagingCaller, Number, TheOffice, caller
from depot._web.pages.changes import found
from depot._web.planning_api import Packed, packing_of
from vanagent._errors import InputError
from vanagent._journal.entry import iso_time

Record = dict[str, Any]

_HIDDEN = ("document", "visited", "ahead")

router = APIRouter(prefix="/api/v1/changes", dependencies=[Depends(caller)])


class Change(BaseModel, extra="forbid", coerce_numbers_to_str=True):
    orders: list[Record] = Field(
        [],
        max_length=20 * MAX_NEW_ORDERS,
        description="Rows of an orders file. A planned pharmacy needs only its id.",
    )
    cancelled: list[str] = Field([], max_length=1000, description="Stops, each as its id or as VAN/ID.")
    broken: list[str] = Field([], max_length=1000, description="Vans that cannot go on.")
    spare: list[str] = Field([], max_length=20, description="Enrolled vans with no route, which may go out.")
    depot: str = Field("", description="The depot that has the new containers, if there are several.")
    at: AwareDatetime | None = Field(None, description="The time to reckon from, if it is not now.")


@router.post("", status_code=201)
def propose(office: TheOffice, who: ManagingCaller, change: Change) -> Record:
    """Answers with a few choices, least late first. Nothing is sent to a van until one is chosen."""
    if change.at and not 2000 <= change.at.year <= 2999:
        raise InputError("at: the year must be from 2000 to 2999")
    return get_change(
        office, store.propose(office, Trouble(**change.model_dump(exclude={"at"})), who.name, change.at)
    )


@router.get("/{number}")
def get_change(office: TheOffice, number: Number) -> Record:
    """`chosen` is the index of the choice that was sent, and `sent` the plans that it made."""
    row = found(office, number)
    return {
        "number": number,
        "choices": [choice | {"vans": list(map(_van, choice["vans"]))} for choice in row.choices],
        "chosen": row.chosen,
        "sent": [{"van": van, "plan": plan} for van, plan in row.sent or ()],
    }


@router.post("/{number}/choose")
def choose(
    office: TheOffice, who: ManagingCaller, number: Number,
    choice: Annotated[int, Body()], containers: Annotated[list[Packed] | None, Body()] = None,
) -> Record:  # fmt: skip
    """Sends a choice, by its index.

    `containers` are for the calls that are `untagged`. Their `stop` is that call's `order`.
    """
    found(office, number)
    store.choose(office, number, choice, packing_of(containers or []).cargo, who.name)
    return get_change(office, number)


def _van(revision: Record) -> Record:
    ahead = [
        {name: value for name, value in call.items() if name != "time_s"} | {"time": iso_time(call["time_s"])}
        for call in revision["ahead"]
    ]
    return {name: value for name, value in revision.items() if name not in _HIDDEN} | {"ahead": ahead}
