"""A van that a test drives by hand, feeding the core what perfect sensors would see."""

from datetime import UTC, datetime, timedelta

from drivers._observations import Door, Fix, NoFix, Round
from simulators._day.roads import Leg, moved
from vanagent._core.core import Core
from vanagent._core.inputs import Boot, End
from vanagent._core.rules import Rules
from vanagent._plan.reading import parse_plan
from vanagent._summary import summarise

START = datetime(2026, 3, 2, 6, 50, tzinfo=UTC)
DEPOT = (43.0, -3.0)


def epc(name):
    """`epc("A1")` is stop A's first container. E names an empty, and F another van's container."""
    return "3376029E9C" + name.rjust(14, "0")


def east(metres, north_m=0):
    return moved(DEPOT, metres, north_m)


def make_plan(
    stops=None, extra="", plan_id="monday", revision=1, departure="2026-03-02T08:00:00+01:00", **containers
):
    """`stops` maps an id to (metres east of the depot, container names, further attributes).

    Other keywords give a container, by its name, attributes of its own.
    """
    stops = STOPS if stops is None else stops
    own = {name: f" {attributes}" for name, attributes in containers.items()}
    body = "".join(
        f'<stop id="{name}" lat="{east(metres)[0]}" lon="{east(metres)[1]}" radius="50" {attributes}>'
        + "".join(f'<deliver epc="{epc(each)}"{own.get(each, "")}/>' for each in cargo.split())
        + "</stop>"
        for name, (metres, cargo, attributes) in stops.items()
    )
    document = (
        f'<plan version="1" id="{plan_id}" revision="{revision}" van="van07" departure="{departure}"'
        f' epc-prefix="3376029E9C"><depot id="WH" lat="{DEPOT[0]}" lon="{DEPOT[1]}" radius="100"/>'
        f"{body}{extra}</plan>"
    )
    return parse_plan(document.encode(), plan_id)


STOPS = {
    "A": (1000, "A1 A2", 'priority="high"'),
    "B": (2000, "B1 B2", 'priority="low"'),
    "C": (3000, "C1 C2", 'priority="low"'),
    "D": (4000, "D1", 'priority="high"'),
}


class Van:
    def __init__(self, plan=True, rules=None, core=None, aboard=""):
        self.plan = make_plan() if plan is True else plan
        self.core = core or Core(rules or Rules())
        self.t, self.point, self.leg = 0.0, DEPOT, None
        self.cargo, self.outside, self.shadowed = {epc(name): -50 for name in aboard.split()}, {}, set()
        self.has_gps = self.has_reader = self.powered = True
        self.door_open, self.round_s, self.complete = False, 0.5, True
        self.wall_db = 40  # What shut doors take off a tag outside.
        self.radio = lambda reads: reads  # The last word on each round.
        self.receiver = lambda fix: fix
        self.events, self.seen = [], []
        self.tell(Boot("boot", START.timestamp()))
        if self.plan:
            self.tell(self.plan)
        self.wait(5)

    def tell(self, observation):
        if isinstance(observation, Fix):
            observation = self.receiver(observation)
        if self.powered:
            self.seen.append((self.t, observation))
            self.events += self.core.observe(self.t, observation)

    def wait(self, seconds):
        for _ in range(round(seconds * 2)):
            self.t += 0.5
            if self.t % 1 == 0:
                point, speed_mps = self.leg.at(self.t) if self.leg else (self.point, 0.0)
                self.tell(
                    Fix(START + timedelta(seconds=self.t), *point, speed_mps) if self.has_gps else NoFix()
                )
            if self.has_reader and self.t % max(self.round_s, self.core.round_period_s) == 0:
                heard = {e: dbm for e, dbm in self.cargo.items() if e not in self.shadowed}
                loss_db = 0 if self.door_open else self.wall_db
                heard |= {e: dbm - loss_db for e, dbm in self.outside.items() if dbm - loss_db > -76}
                self.tell(Round(self.radio([(e, dbm, 3, 1) for e, dbm in heard.items()]), self.complete))

    def open(self):
        self.door_open = True
        self.tell(Door("rear", True))
        self.wait(3)

    def shut(self):
        self.door_open = False
        self.tell(Door("rear", False))
        self.wait(8)

    def put_in(self, names, dbm=-50):
        for name in names.split():
            self.cargo[epc(name)] = dbm
            self.wait(4)

    def take_out(self, names):
        for name in names.split():
            del self.cargo[epc(name)]
            self.wait(4)

    def set_off(self, to):
        """`to` is a place's id or a point."""
        places = {place.id: (place.lat, place.lon) for place in (self.plan.depot, *self.plan.stops)}
        self.leg = Leg(self.point, places.get(to, to), self.t, 12, 1.4)
        self.outside = {}

    def arrive(self):
        self.wait(self.leg.start_s + self.leg.seconds - self.t + 0.5)
        self.point, self.leg = self.leg.end, None
        self.wait(5)

    def drive(self, to):
        self.set_off(to)
        self.arrive()

    def work(self, out="", into=""):
        self.open()
        self.take_out(out)
        self.put_in(into)
        self.shut()

    def visit(self, place, out="", into=""):
        self.drive(place)
        self.work(out, into)

    def load(self, but="", also=""):
        names = [e[-2:] for e in self.plan.stop_by_epc if e[-2:] not in but.split()]
        self.work(into=" ".join([*names, also]))

    def serve(self, *stops):
        for stop in stops:
            self.visit(stop, " ".join(e[-2:] for e in self.plan.stop_by_id[stop].deliver if e in self.cargo))

    def go_home(self):
        self.visit("WH", " ".join(e[-2:] for e in self.cargo))
        self.wait(10)

    def reboot(self):
        self.powered = True
        self.tell(Boot(f"boot{self.t}", 0))
        self.tell(Door("rear", self.door_open))

    def end(self):
        self.tell(End())

    @property
    def light(self):
        return self.core.view.light

    @property
    def remaining(self):
        return "".join(self.core.view.remaining)

    @property
    def summary(self):
        return summarise(self.events)

    @property
    def lights(self):
        return {change["state"] for change in self.summary["lights"]}

    @property
    def incidents(self):
        """Each as its kind, stop, container and status, leaving out what it lacks and `open`."""
        return [
            " ".join(
                w
                for w in (i["kind"], i.get("device"), i["stop"], (i["epc"] or "")[-2:], i["status"])
                if w and w != "open"
            )
            for i in self.summary["incidents"]
        ]

    @property
    def visits(self):
        """Each as its stops, then +container for each loaded and -container for each unloaded."""
        return [
            " ".join(
                [
                    "/".join(v["stops"]) or "?",
                    *(f"+{e[-2:]}" for e in v["loaded"]),
                    *(f"-{e[-2:]}" for e in v["unloaded"]),
                ]
            )
            for v in self.summary["visits"]
        ]

    def of_kind(self, kind):
        return [event.fields for event in self.events if event.kind == kind]


def loaded_van(**options):
    van = Van(**options)
    van.load()
    return van
