"""Where a van calls at the depot in mid-route, for containers that a revision has added."""

from collections.abc import Collection, Sequence

from vanagent._plan.model import Plan

CALL_S = 300  # How long such a call is reckoned to take.


def to_fetch(plan: Plan, ahead: Sequence[str], visited: Collection[str], had: Collection[str]) -> list[str]:
    """The stops ahead whose containers wait at the depot. `had` are those that the van has loaded."""
    if not any(stop.via_depot for stop in plan.stops):
        return []
    cargo = {
        stop: {*plan.stop_by_id[stop].deliver} - plan.holds.keys() for stop in ahead if stop not in visited
    }
    return [stop for stop, epcs in cargo.items() if epcs and not any(epc in had for epc in epcs)]


def with_call(plan: Plan, ahead: Sequence[str], unfetched: Collection[str]) -> list[str]:
    """With the depot's id where the plan has the call, or sooner if a stop that needs it comes first."""
    places = list(ahead)
    if unfetched:
        at = next(at for at, stop in enumerate(ahead) if stop in unfetched or plan.stop_by_id[stop].via_depot)
        places.insert(at, plan.depot.id)
    return places
