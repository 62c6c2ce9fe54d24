"""The two steps of which every route is made: a drive and a visit."""

import math

from planner._kernel.compiling import inner
from planner._kernel.records import Array, Model, Record


@inner
def span_at(spans: Array, span: int, now_s: float) -> int:
    """Searches forward from `span`."""
    while now_s >= spans[span].end_s:
        span += 1
    return span


@inner
def drive(model: Model, kind: Record, rush: int, origin: int, destination: int) -> tuple[float, float]:
    """Its time, and its length as the cost counts it. A forbidden road takes no time, and is very long."""
    if destination < model.rules[0].depots and kind.is_open:
        return 0.0, 0.0
    leg_s = model.leaving[rush, origin, destination]
    if leg_s == math.inf:
        return 0.0, model.rules[0].forbidden_cost
    return leg_s, leg_s


@inner
def serve(
    model: Model, kind: Record, place: int, arrives_s: float, span: int
) -> tuple[float, float, float, int]:
    """When the van leaves, the service's cost, how late it starts, and in which span."""
    order = model.orders[place]
    starts_s = max(arrives_s, order.opens_s)
    span = span_at(model.spans, span, starts_s)
    stay_s = order.service_rush_s if model.spans[span].service_rush else order.service_s
    cost = stay_s * model.rules[0].service_share * kind.cost_per_s
    return starts_s + stay_s, cost, max(0.0, starts_s - order.closes_s), span


@inner
def visit(model: Model, kind: Record, place: int, arrives_s: float, span: int) -> tuple[float, float, int]:
    """Like `serve`, with the lateness priced. Too late costs infinitely."""
    leaves_s, cost, late_s, span = serve(model, kind, place, arrives_s, span)
    return leaves_s, cost + late_s * model.orders[place].late_cost if late_s > 0 else cost, span
