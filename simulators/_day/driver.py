"""The driver, who works each route faultlessly except where the scenario says otherwise."""

from collections.abc import Iterable
from datetime import timedelta
from math import cos, pi, sin
from random import Random

from simulators._day.climate import Climate
from simulators._day.plans import new_epc
from simulators._day.radio import Radio
from simulators._day.roads import Leg, between, moved
from simulators._day.scenario import CHANGES, DEPOT, AtPlace, Nearby, OnTheWay, Scenario, Trip
from simulators._day.sky import Sky
from simulators._day.world import Steps, World
from vanagent._core.geo import Point, away_m
from vanagent._core.inputs import Report
from vanagent._plan.model import Place, Stop

_JACKET = "30340242201D8840009EFDF7"  # A garment's tag, which is no container.
_CLEAR_OF_PLACES_M = 300
_LONG_HALT_S = 300
_BETWEEN_ROUTES_S = 90
# When a fault of the radio begins: after the door has opened, and after the van has set off.
_ONSET_AT_PLACE_S, _ONSET_ON_THE_WAY_S = (1, 6), (5, 20)


def new_world(scenario: Scenario, read_rate: float | None = None) -> World:
    depot = scenario.trips[0].plan.depot
    radio = Radio(scenario.noise, scenario.seed, scenario.conditions, read_rate)
    world = World(scenario.start, (depot.lat, depot.lon), radio, Sky(scenario.noise, scenario.seed))
    if scenario.has_thermometers:
        world.climate = Climate(scenario.noise, Random(f"climate {scenario.seed}"))
    world.steps = work_day(scenario, world)
    return world


def work_day(scenario: Scenario, world: World) -> Steps:
    random = Random(f"driver {scenario.seed}")
    if scenario.noise and scenario.trips[0].plan.epc_prefix:
        world.radio.put_in(_JACKET, 0)
    world.truth.arrive(0, [scenario.trips[0].plan.depot.id])
    for number, trip in enumerate(scenario.trips):
        if number:
            yield _BETWEEN_ROUTES_S
        yield from _Driver(world, trip, random, scenario).work()
    world.doing = "has finished"
    yield 30


class _Driver:
    def __init__(self, world: World, trip: Trip, random: Random, scenario: Scenario) -> None:
        self._world, self._trip, self._plan, self._random = world, trip, trip.plan, random
        self._truth, self._follows_replans = world.truth, scenario.follows_replans
        self._vouches = scenario.vouches
        self._left_out: list[str] = []

    def work(self) -> Steps:
        self._world.published.append(self._plan)
        for epc in self._trip.dead_tags:
            self._world.radio.losses.kill_tag(epc, 0, 0)
        yield from self._load()
        queue, here = list(self._trip.order), DEPOT
        while True:
            for happening in self._trip.after.pop(here, ()):
                yield from self._on_the_way(happening, queue)
            if queue[:1] == [self._plan.depot.id]:
                queue.pop(0)
                yield from self._fetch_from_depot()
            stop = self._next_stop(queue, here)
            if stop is None:
                yield from self._drive_to(self._plan.depot, AtPlace(), turn_back=self._follows_replans)
                stop = self._next_stop(queue, None) if not self._world.at_depot else None
            if stop is None:
                break
            yield from self._serve(stop, queue)
            here = stop.id
        yield from self._unload_at_depot()

    def _next_stop(self, queue: list[str], here: str | None) -> Stop | None:
        """The next on the driver's own list, unless the van puts a revisit before it."""
        advice = self._world.advice() if self._follows_replans else []
        revisits = [s for s in advice if s in queue or (s in self._truth.visited and s != here)][:1]
        if revisits and revisits[0] in self._truth.visited and revisits[0] not in self._just_served(here):
            return self._plan.stop_by_id[revisits[0]]
        return self._plan.stop_by_id[queue.pop(0)] if queue else None

    def _just_served(self, here: str | None) -> list[str]:
        return self._truth.visits[-1]["stops"] if here else []

    def _load(self) -> Steps:
        world, twist = self._world, self._trip.at[DEPOT]
        world.doing = "is loading"
        cargo = [epc for stop in reversed(self._plan.stops) for epc in stop.deliver]
        for stop_id in twist.leave_out:
            self._left_out += [epc for epc in self._plan.stop_by_id[stop_id].deliver if epc in cargo][:1]
            cargo = [epc for epc in cargo if epc not in self._left_out]
        yield from self._open_amid(twist)
        for _ in range(self._random.randint(2, 5)):  # Other vans' cargo on the dock.
            world.radio.stand_outside(self._new_epc(), float("inf"), -78, -63)
        slips = [True] * twist.strangers + [False] * twist.strangers_taken_back
        for index, epc in enumerate([*cargo, None]):
            while slips and index >= len(cargo) // 2:
                yield from self._slip(self._new_epc(), inward=True, stays=slips.pop())
            if epc is not None:
                yield from self._carry(epc, inward=True)
        yield from self._shut_and_wait(twist)
        self._truth.leave_depot(self._plan, self._aboard())

    def _serve(self, stop: Stop, queue: list[str]) -> Steps:
        world, truth, random = self._world, self._truth, self._random
        again = stop.id in truth.visited
        twist = AtPlace(empties=0) if again else self._trip.at[stop.id]
        stops = [stop, *(self._plan.stop_by_id[other] for other in twist.also_serve)]
        queue[:] = [other for other in queue if other not in twist.also_serve]
        yield from self._drive_to(stop, twist)
        world.doing = f"is {'back ' * again}at {stop.name}"
        truth.arrive(world.now_s, [each.id for each in stops])
        yield from self._open_amid(twist)
        for other in (*twist.put_back, *twist.wrong):
            if epc := self._container_of(other):
                yield from self._slip(epc, inward=False, stays=other in twist.wrong)
        held = set(world.held())
        own = [epc for each in stops for epc in each.deliver if epc in world.radio.inside]
        own = [epc for epc in own if epc not in held][twist.forget :]
        for index, epc in enumerate(own):
            if twist.shut_doors_s and index == len(own) // 2:
                yield from self._shut()
                yield twist.shut_doors_s
                yield from self._open()
            yield from self._carry(epc, inward=False)
        yield 20 * twist.shop_shut
        fetched = [epc for epc, left_at in truth.left_at.items() if again and left_at == stop.id]
        count = (stop.collect or random.randint(0, 3)) if twist.empties is None else twist.empties
        empties = [self._new_epc() for _ in range(0 if twist.shop_shut else count)]
        truth.empties.update(empties)
        for epc in (*(own if twist.shop_shut else ()), *fetched, *empties):
            yield from self._carry(epc, inward=True)
        if twist.report is not None or twist.shop_shut:
            world.reports.append(
                Report(stop.id, twist.report or "", "shut" if twist.shop_shut else "problem")
            )
        yield from self._shut_and_wait(twist)
        truth.leave_stops(stops, held)

    def _unload_at_depot(self) -> Steps:
        self._world.doing = "is unloading at the depot"
        self._truth.arrive(self._world.now_s, [self._plan.depot.id])
        self._stand_beside(self._trip.at[DEPOT].nearby)
        yield from self._open()
        for epc in [epc for epc in self._world.radio.inside if epc != _JACKET]:
            yield from self._carry(epc, inward=False)
        yield from self._shut()
        self._truth.close(self._plan)
        self._truth.visits[-1]["clean"] = True

    def _on_the_way(self, happening: OnTheWay, queue: list[str]) -> Steps:
        world = self._world
        if happening.what == "report":
            world.reports.append(Report(happening.stop, happening.text))
        elif happening.what in CHANGES:
            yield from self._hear_from_office(happening, queue)
        elif happening.what == "fridge":
            if world.climate is not None:
                world.climate.broken_until_s = world.now_s + happening.seconds
        elif happening.weakening is not None:
            world.radio.losses.weaken(happening.weakening, *self._from_now(_ONSET_ON_THE_WAY_S))
        elif happening.what == "dead_tag":
            self._kill_tag_of(self._plan.stop_by_id[happening.stop])
        elif happening.what == "depot":
            yield from self._fetch_from_depot()
        elif happening.what == "red_light":
            stop = self._plan.stop_by_id[happening.stop]
            yield from self._drive(self._near(stop, 20), f"is driving past {stop.name}")
            world.doing = f"waits at a red light beside {stop.name}"
            yield happening.seconds
        else:
            yield from self._pull_over(happening, queue)

    def _pull_over(self, happening: OnTheWay, queue: list[str]) -> Steps:
        world, truth = self._world, self._truth
        target = self._plan.stop_by_id[queue[0]] if queue else self._plan.depot
        yield from self._drive(self._lay_by(target), "is pulling over")
        self._stand_beside(happening.nearby)
        world.doing = "is resting" if happening.what == "rest" else "has left the van alone"
        if happening.what == "rest" and happening.seconds <= _LONG_HALT_S:
            yield happening.seconds
            return
        truth.arrive(world.now_s, [])
        if happening.what == "theft":
            yield from self._open()
            if epc := self._container_of(happening.stop):
                yield from self._slip(epc, inward=False, stays=True)
            yield from self._shut()
        yield happening.seconds
        truth.visits[-1]["left"] = world.now_s
        truth.leave_stops([])

    def _hear_from_office(self, happening: OnTheWay, queue: list[str]) -> Steps:
        """A pharmacy rings the office, and the driver then goes by what the phone shows."""
        world, order = self._world, dict[str, object](id=happening.stop)
        if happening.what == "order":
            self._left_out += (epcs := [self._new_epc() for _ in range(happening.count)])
            closes = (world.time + timedelta(seconds=happening.seconds)).astimezone(self._plan.timezone)
            order |= {"epc": epcs, "closes": f"{closes:%H:%M}" if happening.seconds else None}
        else:
            order["collect"] = happening.count
        world.changes.append(
            {"cancelled": [happening.stop]} if happening.what == "cancel" else {"orders": [order]}
        )
        world.doing = "hears from the office"
        while world.changes:
            yield 0.1
        assert world.phone is not None
        self._plan, ahead = world.phone()
        queue[:] = [place for place in ahead if place not in self._truth.visited]

    def _fetch_from_depot(self) -> Steps:
        yield from self._drive_to(self._plan.depot, AtPlace())
        self._world.doing = "is fetching containers"
        self._truth.arrive(self._world.now_s, [self._plan.depot.id])
        self._stand_beside(self._trip.at[DEPOT].nearby)
        yield from self._open()
        while self._left_out:
            yield from self._carry(self._left_out.pop(), inward=True)
        for epc in sorted(self._aboard() - self._truth.empties - self._plan.stop_by_epc.keys()):
            yield from self._carry(epc, inward=False)
        yield from self._shut_and_wait(AtPlace())
        self._truth.leave_depot(self._plan, self._aboard())

    def _drive_to(self, place: Place, twist: AtPlace, *, turn_back: bool = False) -> Steps:
        park_m = (
            min(place.radius_m * 0.6, self._random.uniform(5, 30)) if twist.park_m is None else twist.park_m
        )
        is_depot = place is self._plan.depot
        yield from self._drive(
            self._near(place, park_m), f"is driving to {place.name}", blind_end=twist.no_gps
        )
        # The van's verdict on the last stop comes while the driver is already heading home.
        self._world.at_depot = is_depot and not (turn_back and self._has_revisit())

    def _has_revisit(self) -> bool:
        return any(stop in self._truth.visited for stop in self._world.advice())

    def _drive(self, end: Point, doing: str, *, blind_end: bool = False) -> Steps:
        world, random = self._world, self._random
        leg = world.leg = Leg(world.point, end, world.now_s, random.uniform(8, 13), random.uniform(0.9, 1.8))
        world.doing, world.at_depot = doing, False
        world.radio.drive_off(world.now_s)
        seconds = max(leg.seconds, 1)
        open_sky_s, blind_s = min(random.uniform(3, 15), seconds / 2), min(random.uniform(5, 25), seconds / 2)
        yield open_sky_s
        world.sky.blocked = False
        yield seconds - open_sky_s - blind_s
        world.sky.blocked = blind_end
        yield blind_s
        world.radio.shake(world.now_s)
        world.leg, world.point = None, end

    def _open_amid(self, twist: AtPlace) -> Steps:
        """Opens the door, under the conditions that the scenario gives this place."""
        self._stand_beside(twist.nearby)
        yield from self._open()
        for weakening in twist.weakenings:
            self._world.radio.losses.weaken(weakening, *self._from_now(_ONSET_AT_PLACE_S))

    def _stand_beside(self, nearby: Iterable[Nearby]) -> None:
        for each in nearby:
            self._world.radio.neighbours.gather(each, self._epc_prefix(), self._world.now_s)

    def _kill_tag_of(self, stop: Stop) -> None:
        """Its last container that is aboard and still answers, if it has one."""
        radio, (earliest_s, latest_s) = self._world.radio, self._from_now(_ONSET_ON_THE_WAY_S)
        alive = [
            epc for epc in stop.deliver if epc in radio.inside and not radio.losses.is_dead(epc, latest_s)
        ]
        if alive:
            radio.losses.kill_tag(alive[-1], earliest_s, latest_s)

    def _from_now(self, span_s: tuple[float, float]) -> tuple[float, float]:
        return self._world.now_s + span_s[0], self._world.now_s + span_s[1]

    def _give_word(self) -> None:
        """Vouches for each dead tag that this visit has rightly loaded or delivered."""
        world, visit = self._world, self._truth.visits[-1]
        at_depot = visit["stops"] == [self._plan.depot.id]
        for epc in visit["loaded" if at_depot else "unloaded"]:
            stop = self._plan.stop_by_epc.get(epc)
            if stop is None or not world.radio.losses.is_dead(epc, world.now_s):
                continue
            if at_depot:
                world.reports.append(Report(None, "", "loaded", epc, "driver"))
                self._truth.vouch(epc)
            elif stop.id in visit["stops"]:
                world.reports.append(Report(stop.id, "", "delivered", epc, "driver"))
                self._truth.vouch(epc)

    def _open(self) -> Steps:
        yield self._random.uniform(4, 10)
        self._world.door_open = True

    def _shut(self) -> Steps:
        yield self._random.uniform(3, 6)
        self._world.door_open, self._world.shut_s = False, self._world.now_s
        self._truth.visits[-1]["shut"] = self._world.now_s

    def _shut_and_wait(self, twist: AtPlace) -> Steps:
        if self._vouches:
            self._give_word()
        yield from self._shut()
        visit = self._truth.visits[-1]
        yield max(self._random.uniform(8, 14), visit["arrived"] + twist.stay_s - self._world.now_s)
        visit["left"] = self._world.now_s
        if not self._van_can_tell(visit["stops"]):
            self._truth.excuse_lights()

    def _van_can_tell(self, places: list[str]) -> bool:
        """Not if it cannot read, nor if the work here includes a dead tag that nobody vouches for."""
        losses, now_s = self._world.radio.losses, self._world.now_s
        unknown = () if self._vouches else self._truth.unsure & self._plan.stop_by_epc.keys()
        owners = {self._plan.stop_by_epc[epc].id for epc in unknown if losses.is_dead(epc, now_s)}
        is_concerned = owners and not {self._plan.depot.id, *owners}.isdisjoint(places)
        return bool(losses.working_antennas(now_s)) and not is_concerned

    def _carry(self, epc: str, *, inward: bool) -> Steps:
        world, radio = self._world, self._world.radio
        yield self._random.uniform(1.5, 3) if inward else self._random.uniform(2.5, 7)
        if inward:
            approach_s = self._random.uniform(0.5, 2.5)
            radio.stand_outside(epc, world.now_s + approach_s, -74, -63)
            yield approach_s
            radio.put_in(epc, world.now_s)
        if not radio.can_follow(epc, world.now_s):
            self._truth.lose_sight(epc)
        if not inward:
            radio.take_out(epc, world.now_s)
        self._truth.move(epc, inward=inward)

    def _slip(self, epc: str, *, inward: bool, stays: bool) -> Steps:
        yield from self._carry(epc, inward=inward)
        self._truth.mistake(self._world.now_s)
        if not stays:
            yield self._random.uniform(12, 20)
            yield from self._carry(epc, inward=not inward)

    def _container_of(self, stop_id: str) -> str | None:
        return next(
            (e for e in self._plan.stop_by_id[stop_id].deliver if e in self._world.radio.inside), None
        )

    def _aboard(self) -> set[str]:
        return self._world.radio.inside.keys() - {_JACKET}

    def _new_epc(self) -> str:
        return new_epc(self._epc_prefix(), self._random)

    def _epc_prefix(self) -> str:
        """That of the planned containers, so that a made-up one decodes as they do."""
        model = next(iter(self._plan.stop_by_epc), self._plan.epc_prefix)
        return model[: max(16, len(self._plan.epc_prefix))]

    def _near(self, place: Place, metres: float) -> Point:
        angle = self._random.uniform(0, 2 * pi)
        return moved((place.lat, place.lon), metres * cos(angle), metres * sin(angle))

    def _lay_by(self, target: Place) -> Point:
        """Somewhere on the way, and well clear of every place."""
        middle = between(self._world.point, (target.lat, target.lon), 0.5)
        point, metres = middle, 0
        while any(
            away_m(p, point) < p.radius_m + _CLEAR_OF_PLACES_M for p in (self._plan.depot, *self._plan.stops)
        ):
            metres += 20
            point = moved(middle, metres * cos(metres), metres * sin(metres))
        return point
