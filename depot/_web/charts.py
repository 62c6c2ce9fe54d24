"""Lays out a chart of temperatures. templates/cold.html draws it, as SVG that prints and needs no script."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from depot._queries.temperatures import ColdChain, Ride, Series, Spell
from vanagent._plan.ranges import Range

LEFT, RIGHT, TOP, BOTTOM = 52, 740, 10, 170

_MOST_TICKS = 7
_STEPS_C = (1, 2, 5, 10, 20, 50, 100)
_STEPS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 28_800, 86_400)

Local = Callable[[float], datetime]


@dataclass(frozen=True)
class Chart:
    name: str
    ranges: list[Range]
    bands: list[tuple[float, float]]  # Each range's top and height.
    lines: list[str]  # One for each stretch without a gap, as SVG points.
    outliers: list[tuple[float, float]]
    times: list[tuple[float, str]]
    degrees: list[tuple[float, int]]


def route_charts(chain: ColdChain, local: Local) -> list[Chart]:
    """One for each thermometer. A reading is marked only if it was out of range for something aboard."""
    times_s = [time_s for series in chain.series for time_s, _ in series.readings]
    return [
        _chart(series, _judged(series, chain.rides.values()), (min(times_s), max(times_s)), local)
        for series in chain.series
        if series.readings
    ]


def ride_charts(rides: Sequence[Ride], local: Local) -> list[Chart]:
    """One for each thermometer that speaks for these containers, over their time in the van."""
    spells = [spell for ride in rides for spell in ride.spells]
    merged: dict[str, Series] = {}
    for series in (series for ride in rides for series in ride.series if series.readings):
        earlier = merged[series.name].readings if series.name in merged else []
        merged[series.name] = Series(series.name, series.set_c, sorted({*earlier, *series.readings}))
    return [
        _chart(series, _judged(series, rides), (min(spells)[0], max(end for _, end in spells)), local)
        for series in merged.values()
    ]


def _judged(series: Series, rides: Iterable[Ride]) -> list[tuple[Range, Series]]:
    return [(ride.range, own) for ride in rides for own in ride.series if own.name == series.name]


def _chart(series: Series, judged: Sequence[tuple[Range, Series]], span_s: Spell, local: Local) -> Chart:
    ranges = list(dict.fromkeys(limits for limits, _ in judged))
    shown_c = [celsius for _, celsius in series.readings]
    shown_c += [limit for each in ranges for limit in (each.min_c, each.max_c) if limit is not None]
    step_c = _step(max(shown_c) - min(shown_c) + 2, _STEPS_C)
    low_c = step_c * math.floor((min(shown_c) - 0.5) / step_c)
    high_c = step_c * math.ceil((max(shown_c) + 0.5) / step_c)
    start_s, end_s = span_s[0], max(span_s[1], span_s[0] + _STEPS_S[0])

    def x(time_s: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (time_s - start_s) / (end_s - start_s), 1)

    def y(celsius: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (celsius - low_c) / (high_c - low_c), 1)

    def band(limits: Range) -> tuple[float, float]:
        top = TOP if limits.max_c is None else y(limits.max_c)
        return top, round((BOTTOM if limits.min_c is None else y(limits.min_c)) - top, 1)

    lines: list[list[str]] = []
    last_s, longest_s = -math.inf, series.longest_step_s
    for time_s, celsius in series.readings:
        point = f"{x(time_s)},{y(celsius)}"
        if time_s - last_s > longest_s:
            lines.append([point])  # Twice, so that a lone reading is drawn as a dot.
        lines[-1].append(point)
        last_s = time_s
    step_s = _step(end_s - start_s, _STEPS_S)
    ticks_s = range(math.ceil(start_s / step_s) * step_s, int(end_s) + 1, step_s)
    out = {each for limits, own in judged for each in own.readings if limits.excess_c(each[1])}
    return Chart(
        name=series.name,
        ranges=ranges,
        bands=list(map(band, ranges)),
        lines=[" ".join(points) for points in lines],
        outliers=[(x(time_s), y(celsius)) for time_s, celsius in sorted(out)],
        times=[(x(tick), local(tick).strftime("%H:%M" if step_s < 86_400 else "%d/%m")) for tick in ticks_s],
        degrees=[(y(celsius), celsius) for celsius in range(low_c, high_c + 1, step_c)],
    )


def _step(extent: float, steps: Sequence[int]) -> int:
    longest = steps[-1] * math.ceil(extent / _MOST_TICKS / steps[-1])
    return next((step for step in steps if extent / step <= _MOST_TICKS), longest)
