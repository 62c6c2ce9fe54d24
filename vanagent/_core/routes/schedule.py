"""Which of the plans that the van holds it should be working to."""

from collections.abc import Iterable
from zlib import crc32

from vanagent._core.judging.ledger import LATE_S
from vanagent._plan.model import Plan


def plan_key(plan: Plan) -> str:
    """Tells apart even a plan that was edited without raising its revision."""
    return f"{plan.key}#{crc32(plan.document):08x}"


def is_same_route(plan: Plan, plan_id: str, departure_s: float) -> bool:
    """Some depots use one id day after day."""
    return plan.id == plan_id and abs(plan.departure.timestamp() - departure_s) < LATE_S


def choose(plans: Iterable[Plan], utc_s: float, cargo: set[str], *, sure_of_order: bool) -> Plan | None:
    """The earliest plan, unless the cargo is for another whose departure is nearer.

    A plan that is long overdue counts only when most of the cargo is for it. A van that has forgotten which
    plans it drove is not `sure_of_order`, and goes by its cargo.
    """

    def late_s(plan: Plan) -> float:
        return utc_s - plan.departure.timestamp()

    def aboard(plan: Plan) -> int:
        return len(cargo & plan.stop_by_epc.keys())

    usable = [plan for plan in plans if late_s(plan) <= LATE_S or 2 * aboard(plan) > len(cargo)]
    if not usable:
        return None
    usable.sort(key=lambda plan: (plan.departure, plan.id))
    nearer = [plan for plan in usable if abs(late_s(plan)) <= abs(late_s(usable[0]))]
    return max(nearer if sure_of_order else usable, key=aboard)
