"""Plans with holds, and the warmth that spoils a container."""

from xml.sax.saxutils import quoteattr

from drivers._observations import Temperature, Temperatures
from tests.vanagent.van import epc
from vanagent._plan.reading import parse_plan


def revised(plan, attribute, **values):
    """The next revision, with this attribute on each of the containers that are named."""
    document = plan.document.decode().replace(
        f'revision="{plan.revision}"', f'revision="{plan.revision + 1}"'
    )
    for name, value in values.items():
        document = document.replace(f'epc="{epc(name)}"', f'epc="{epc(name)}" {attribute}={quoteattr(value)}')
    return parse_plan(document.encode(), plan.id)


def recall(van, **reasons):
    van.plan = revised(van.plan, "hold", **reasons)
    van.tell(van.plan)


def spoil(van, name):
    van.plan = revised(van.plan, "max-c", **{name: "8"})
    van.tell(van.plan)
    for celsius in [11] * 93 + [5]:
        van.wait(10)
        van.tell(Temperatures((Temperature("Fridge", celsius, 5),)))
