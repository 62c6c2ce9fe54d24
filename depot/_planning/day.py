"""A day to plan, with every file read and checked, and the planner's problem for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property
from typing import Literal

import numpy as np

import replan
from depot._planning import osrm
from depot._planning.cells import Source, row_error
from depot._planning.fleet import Fleet, name_depots, plain_fleet, read_fleet
from depot._planning.orders import Pharmacy, read_orders, window_s
from depot._planning.packing import emptied, read_packing
from depot._planning.positions import check_positions
from depot._planning.roads import read_forbidden, read_matrix
from planner._distance import distances_m
from planner._problem import Floats, Order, Problem, Van
from vanagent._errors import InputError
from vanagent._plan.model import Place, town_key, with_local_offset

_STILL_TODAY = timedelta(hours=2)
_FRONTIER_RADII_M = (1.0, 100_000.0)  # What a plan may state.


@dataclass(frozen=True, kw_only=True)
class Brief:
    """What the manager hands in."""

    orders: Source
    depots: Sequence[Place]
    # What each van is like, unless a fleet file says otherwise.
    van: Van
    van_names: Sequence[str] = ()
    fleet: Source | None = None
    packing: Source | None = None
    day: date | None = None
    zone: tzinfo | None = None
    whole_towns: bool = False
    late_cost: float = math.inf
    reach_km: float | None = None
    epc_prefix: str = ""
    # Travel times come from one of the next three, or else from the model.
    matrix: Source | None = None
    osrm_url: str | None = None
    distance: Literal["euclidean", "manhattan"] | None = None
    speed_kmh: float = 35
    rush_matrix: Source | None = None
    rush_factor: float = 1
    forbidden: Source | None = None
    travel: replan.TravelSettings = field(default_factory=replan.TravelSettings)


class Day:
    def __init__(self, brief: Brief, now: datetime) -> None:
        self.brief = brief
        self.notes: list[str] = []
        self.pharmacies = read_orders(brief.orders, self.notes)
        self.fleet = _fleet(brief, self.notes)
        self.places: list[Place] = [*self.fleet.depots, *(pharmacy.stop for pharmacy in self.pharmacies)]
        ids = [place.id for place in self.places]
        for pharmacy in self.pharmacies:
            if pharmacy.stop.id in ids[: len(self.fleet.depots)]:
                raise row_error(brief.orders.name, pharmacy.row, f"{pharmacy.stop.id} is also a depot's name")
        check_positions(brief.orders.name, self.pharmacies, self.fleet.depots, brief.reach_km)
        if brief.packing:
            self._pack(brief.packing)
        self.start_s = min(van.start_s for van in self.fleet.kinds)
        self.date = brief.day or self._next_date(now)
        self.orders = tuple(map(self._order, self.pharmacies))
        self._matrices = [read_matrix(source, ids) for source in (brief.matrix, brief.rush_matrix) if source]
        self._forbidden = read_forbidden(brief.forbidden, ids, self.notes) if brief.forbidden else []

    @property
    def is_modelled(self) -> bool:
        """Whether a van can work out the same times by itself."""
        return not (self.brief.matrix or self.brief.osrm_url or self.brief.distance or self._forbidden)

    def moment(self, time_s: float) -> datetime:
        """Of a time in the problem, where no clock is ever changed."""
        local = datetime.combine(self.date, time(), self.brief.zone) + timedelta(seconds=self.start_s)
        local = with_local_offset(local, self.brief.zone) if self.brief.zone else local.astimezone()
        return local + timedelta(seconds=time_s - self.start_s)

    @cached_property
    def frontiers(self) -> list[replan.Frontier]:
        least_m, most_m = _FRONTIER_RADII_M
        found = replan.Network(self._network_places(), self.brief.travel).frontiers()
        return [replace(each, radius_m=min(max(each.radius_m, least_m), most_m)) for each in found]

    def problem(self, tell: Callable[[float], object] = lambda _: None) -> Problem:
        """`tell` is given the share of the travel times that an OSRM server has sent."""
        travel_s = self._travel_s(tell)
        for origin, destination in self._forbidden:
            travel_s[:, origin, destination] = math.inf
        return Problem(
            depots=tuple(depot.id for depot in self.fleet.depots),
            orders=self.orders,
            vans=self.fleet.kinds,
            travel_s=travel_s,
            rush_periods=self.brief.travel.rush_periods,
            service_rush_periods=self.brief.travel.service_rush_periods,
        )

    def _travel_s(self, tell: Callable[[float], object]) -> Floats:
        brief, points = self.brief, [(place.lat, place.lon) for place in self.places]
        if brief.matrix:
            layers = self._matrices
        elif brief.osrm_url:
            layers = [osrm.table_s(brief.osrm_url, points, tell)]
        elif brief.distance:
            layers = [distances_m(points, points, manhattan=brief.distance == "manhattan")]
            layers[0] *= 3.6 / brief.speed_kmh
        else:
            return replan.Network(self._network_places(), brief.travel, self.frontiers).matrices_s()
        if len(layers) == 1 and brief.rush_factor != 1:
            return np.stack([layers[0], layers[0] * brief.rush_factor])
        return np.stack(layers)

    def _network_places(self) -> list[replan.Place]:
        return [replan.Place(lat=p.lat, lon=p.lon, town=p.town and town_key(p.town)) for p in self.places]

    def _pack(self, source: Source) -> None:
        names = [(pharmacy.stop.id, pharmacy.stop.name) for pharmacy in self.pharmacies]
        packed = read_packing(source, names, self.notes).cargo
        owners = {epc: name for name, cargo in packed.items() for epc in cargo.epcs}
        for index, pharmacy in enumerate(self.pharmacies):
            if cargo := packed.get(pharmacy.stop.id):
                stop = cargo.added_to(emptied(pharmacy.stop))
                containers = max(pharmacy.containers, len(stop.deliver))
                self.pharmacies[index] = replace(pharmacy, stop=stop, containers=containers)
            elif taken := [epc for epc in pharmacy.stop.deliver if epc in owners]:
                cause = f"the EPC {taken[0]} is for {owners[taken[0]]} in {source.name}"
                raise row_error(self.brief.orders.name, pharmacy.row, cause)

    def _next_date(self, now: datetime) -> date:
        local = (now - _STILL_TODAY).astimezone(self.brief.zone)
        return local.date() + timedelta(days=local.hour * 3600 + local.minute * 60 > self.start_s)

    def _order(self, pharmacy: Pharmacy) -> Order:
        stop = pharmacy.stop
        if strays := [epc for epc in stop.deliver if not epc.startswith(self.brief.epc_prefix)]:
            cause = f"the EPC {strays[0]} is outside the prefix {self.brief.epc_prefix}"
            raise row_error(self.brief.orders.name, pharmacy.row, cause)
        opens_s, closes_s = window_s(pharmacy, self.start_s, self.brief.orders.name)
        return Order(
            id=stop.id,
            deliver=pharmacy.containers,
            collect=stop.collect,
            service_s=stop.service_s,
            service_rush_s=stop.service_rush_s,
            opens_s=opens_s,
            closes_s=closes_s,
            late_cost=self.brief.late_cost if pharmacy.late_cost is None else pharmacy.late_cost,
            town=town_key(stop.town) if stop.town and self.brief.whole_towns else None,
            needs=frozenset(stop.needs),
            is_urgent=stop.priority == "high",
        )


def _fleet(brief: Brief, notes: list[str]) -> Fleet:
    depots = name_depots(brief.depots)
    if brief.fleet:
        return read_fleet(brief.fleet, depots, brief.van, notes)
    if not depots or math.isinf(brief.van.capacity):
        raise InputError("orders need a depot and the vans' capacity (--depot, --capacity), or a fleet file")
    if brief.van_names and len(depots) > 1:
        raise InputError("with several depots, a fleet file must say where each van is")
    return plain_fleet(depots, brief.van, brief.van_names)
