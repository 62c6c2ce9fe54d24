"""The features that a method may be unable to handle, in the words that a refusal uses."""

import math
from enum import StrEnum

import numpy as np

from planner._problem import Problem


class Feature(StrEnum):
    RUSH = "times that depend on the time of day"
    ASYMMETRY = "asymmetric travel times"
    TOWNS = "towns served in one go"
    COLLECTIONS = "collections"
    FORBIDDEN = "forbidden roads"
    WINDOWS = "time windows"
    OPEN = "open routes"
    DEPOTS = "several depots"
    MIXED = "a mixed fleet"


ONE_FLEET = frozenset({Feature.DEPOTS, Feature.MIXED})


def features_of(problem: Problem) -> list[Feature]:
    orders, travel_s = problem.orders, problem.travel_s
    equipment = {van.has for van in problem.vans}
    used = {
        Feature.RUSH: len(travel_s) > 1 or any(order.service_s != order.service_rush_s for order in orders),
        Feature.ASYMMETRY: not np.allclose(travel_s[0], travel_s[0].T, rtol=1e-12),
        Feature.TOWNS: any(order.town is not None for order in orders),
        Feature.COLLECTIONS: any(order.collect for order in orders),
        Feature.FORBIDDEN: travel_s.max() == math.inf,
        Feature.WINDOWS: any(order.opens_s or order.closes_s < math.inf for order in orders),
        Feature.OPEN: any(van.is_open for van in problem.vans),
        Feature.DEPOTS: len(problem.depots) > 1,
        Feature.MIXED: len({van.depot for van in problem.vans}) < len(problem.vans) or len(equipment) > 1,
    }
    return [feature for feature, is_used in used.items() if is_used]
