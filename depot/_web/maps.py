"""What static/panel.js draws on a map."""

from collections.abc import Collection
from typing import Any

from vanagent._plan.model import Place, Plan

Shape = dict[str, Any]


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


def _mark(place: Place, classes: str, text: str) -> Shape:
    return {"at": (place.lat, place.lon), "class": classes, "text": text, "title": place.name}
