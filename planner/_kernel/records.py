"""The kernel's data.

Places are numbered as in the problem: depots, then orders. A route is a chain of stops. It hangs from a head,
a stop of its own numbered after the places, and its last stop points to its depot.
"""

from typing import Any, NamedTuple

import numpy as np

# Arrays, and the records in them, whose fields the type checker cannot follow.
Array = Any
Record = Any

NO_TOWN = -1
# A price for excess load that nothing pays. It is finite because no excess at all is priced too.
NO_OVERLOAD = 1e100
# In place of a stop's route.
LEFT_OUT = -1
IN_HAND = -2
IMPOSSIBLE = -3


def _record(**fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for kind, names in fields.items() for name in names.split()], align=True)


ORDER = _record(
    f8="""deliver collect service_s service_rush_s opens_s closes_s late_cost
    left_out_cost remoteness town_load""",
    i4="town needs",
)
# Vans that are alike, and the routes that are theirs.
KIND = _record(
    f8="capacity fixed_cost cost_per_s start_s end_s", u4="first_route last_route", u2="start end is_open"
)
# A stretch of time in which no rush period starts or ends.
SPAN = _record(f8="end_s", u4="road_rush service_rush")
# What the problem uses. `is_rigid`: a delay changes no cost. `is_plain`: capacity is its only rule.
# `is_clockless`: any stop may follow any other, at any time, for the same cost.
# `margin`: what a delay may save. `least_price`: of excess load.
RULES = _record(
    f8="forbidden_cost margin service_share least_cost_per_s most_cost_per_s least_price",
    u4="depots places",
    b1="is_timed is_rigid has_windows has_collections has_towns has_forbidden is_local is_plain is_clockless",
)

STOP = _record(
    # `leg` is the drive to the next stop, which is reached at `reaches_s`. That may come `slack_s` later
    # with no change to the route's cost or soundness. The peaks are the most aboard up to and from this leg.
    f8="leg leaves_s reaches_s slack_s visit_cost peak_before peak_after",
    i4="route",
    u2="next previous span rush",
)
ROUTE = _record(f8="cost load excess", u4="size kind", b1="is_broken")
RUN = _record(
    f8="excess_cost best_cost cost excess",
    u8="chance",
    i8="stamp near_stamp touched held left_out feasible tried",
)


class Model(NamedTuple):
    """What no search changes."""

    rules: Array  # One record.
    leaving: Array  # [rush, origin, destination]
    arriving: Array  # [rush, destination, origin], so that both legs of a detour lie along rows.
    orders: Array  # By place.
    kinds: Array
    may_serve: Array  # [needs, kind]
    nearest: Array  # [place, rank]: orders, nearest first, itself at their head.
    spans: Array


class Tours(NamedTuple):
    """One search's solution, and its working space."""

    run: Array  # One record.
    stops: Array
    routes: Array
    # The accepted solution, which the two above differ from in the touched routes alone.
    kept_stops: Array
    kept_routes: Array
    best_next: Array
    marks: Array  # [which, route]: a stamp
    lists: Array  # [which, index]
    keys: Array  # By index into the held orders.


TOUCHED_MARK, NEAR_MARK = range(2)
# The touched routes; the orders in hand; those left out; a route's stops; a stop of each town;
# and for each kind, the end of its routes that were ever used.
TOUCHED, HELD, ABSENT, WALK, TOWN_STOP, TOP = range(6)
