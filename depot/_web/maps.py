"""What static/panel.js draws on a map."""

from collections.abc import Collection
from typing import Any

from depot._planning.outcome import Outcome
from vanagent._plan.model import Place, Plan

Shape = dict[str, Any]

_COLOURS = 10  # In static/panel.css.
_MOST_NUMBERED = 60


def plan_shapes(
    plan: Plan, visited: Collection[str] = (), colour: int = 0, *, numbered: bool = True
) -> list[Shape]:
    line = [(place.lat, place.lon) for place in (plan.depot, *plan.stops, plan.depot)]
    return [
        {"line": line, "class": f"planned c{colour}"},
        _mark(plan.depot, "depot", "⌂"),
        *(
            _mark(stop, f"stop c{colour}{' done' * (stop.id in visited)}", str(number) if numbered else "")
            for number, stop in enumerate(plan.stops, 1)
        ),
    ]


def outcome_shapes(outcome: Outcome) -> list[Shape]:
    numbered = sum(len(each.calls) for each in outcome.rounds) <= _MOST_NUMBERED
    shapes = [
        _mark(depot, "depot", "⌂") for depot in dict.fromkeys(each.plan.depot for each in outcome.rounds)
    ]
    for index, each in enumerate(outcome.rounds):
        line, _, *stops = plan_shapes(each.plan, colour=index % _COLOURS, numbered=numbered)
        shapes += [
            {"line": line["line"][: -1 if each.is_open else None], "class": f"route c{index % _COLOURS}"},
            *(stop | {"title": f"{each.plan.van} · {stop['title']}"} for stop in stops),
        ]
    return shapes + [
        {"at": (order.lat, order.lon), "class": "unplanned", "text": "!", "title": order.name}
        for order in outcome.left_out
    ]


def _mark(place: Place, classes: str, text: str) -> Shape:
    return {"at": (place.lat, place.lon), "class": classes, "text": text, "title": place.name}
