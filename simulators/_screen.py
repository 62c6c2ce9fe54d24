"""Shows a scenario as it plays: a live panel on a terminal, and a line for each change anywhere else."""

import time
from datetime import datetime

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from simulators._play import Play
from vanagent._core.core import Core
from vanagent._core.view import View, Whereabouts
from vanagent._journal.entry import Entry
from vanagent._narration import narrate
from vanagent._phone.route_view import places_ahead
from vanagent._plan.model import Plan, Stop
from vanagent._summary import describe_temperature

_FRAME_S = 0.08
_MEANINGS = {
    "red": ("a container has wrongly come in or gone out", "bold red"),
    "green": ("the work here is exactly done", "bold green"),
    "undone": ("blinking: doors shut with work undone", "yellow"),
    "fault": ("blinking: a device has failed", "yellow"),
}
_STYLES = {"incident": "bold yellow", "remaining": "bold cyan", "deviation": "red"}


class Screen:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._live = (
            Live(console=console, auto_refresh=False, transient=True) if console.is_terminal else None
        )
        self._shown, self._doing, self._frame_s = 0, "", 0.0
        self._lines: list[Text] = []

    def __enter__(self) -> "Screen":
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()
        self._flush()

    def show(self, play: Play) -> None:
        world, zone = play.rig.world, play.scenario.trips[0].plan.timezone
        for entry in play.entries[self._shown :]:
            if line := self._describe(entry, play.core):
                self._say(datetime.fromtimestamp(entry.utc_s, zone), "van", line)
        self._shown = len(play.entries)
        if world.doing != self._doing:
            self._doing = world.doing
            self._say(world.time.astimezone(zone), "driver", Text(world.doing, "dim"))
        if self._live is None:
            self._flush()
        elif time.monotonic() - self._frame_s >= _FRAME_S:
            self._frame_s = time.monotonic()
            self._live.update(_panel(play, self._console.height), refresh=not self._lines)
            self._flush()

    def _say(self, when: datetime, who: str, line: Text) -> None:
        self._lines.append(Text.assemble((f"{when:%H:%M:%S} {who:<7}", "dim"), line))

    def _flush(self) -> None:
        if self._lines:
            self._console.print(Text("\n").join(self._lines), soft_wrap=True)
            self._lines = []

    def _describe(self, entry: Entry, core: Core) -> Text | None:
        fields, plan = entry.fields, core.view.plan
        if entry.kind == "light":
            meaning, style = _MEANINGS.get(fields["state"], ("", "dim"))
            return Text(f"light {fields['state'].upper()}: {meaning}", style) if meaning else None
        line = narrate(entry)
        if entry.kind == "remaining" and line is None and fields["stops"] and not self._live:
            line = f"route: {' > '.join(fields['stops'])}"
        if entry.kind == "cargo" and not self._live:
            own = plan.stop_by_epc.get(fields["epc"]) if plan else None
            whose = f"for {own.id}" if own else "not in the plan"
            line = f"{fields['way']:<3} {fields['epc']} ({whose})"
        style = (
            "dim" if entry.kind == "remaining" and not fields["replanned"] else _STYLES.get(entry.kind, "")
        )
        return Text(line, style) if line else None


def _panel(play: Play, height: int) -> RenderableType:
    view, world = play.core.view, play.rig.world
    plan, cargo = view.plan, view.whereabouts
    red, green = play.rig.lamps()
    meaning, style = _MEANINGS.get(view.light, ("", ""))
    lamps = Text.assemble(
        (" RED ", "bold white on red" if red else "dim"),
        " ",
        (" GREEN ", "bold black on green" if green else "dim"),
        "  ",
        (meaning, style),
    )
    aboard = len(cargo.aboard)
    empties = len(cargo.aboard - (plan.stop_by_epc.keys() if plan else set()))
    doors = "open" if view.doors_open else "shut"
    parts: list[RenderableType] = [
        lamps,
        Text(f"The driver {world.doing}."),
        Text(f"Doors {doors}. {aboard} aboard, {empties} of them empty or not in the plan."),
    ]
    if readings := view.temperatures:
        is_out = any(reading["out"] for reading in readings)
        parts.append(Text("; ".join(map(describe_temperature, readings)), "bold yellow" * is_out))
    if plan is not None:
        parts += [
            Text(" > ".join([*places_ahead(view, plan)[0], plan.depot.id]), "cyan"),
            _stops(plan, view, max(3, height - 11 - bool(readings))),
        ]
    clock = world.time.astimezone(play.scenario.trips[0].plan.timezone)
    return Panel(
        Group(*parts),
        title=Text(f"{clock:%H:%M:%S}  {f'{plan.van}, plan {plan.id}' if plan else 'no plan'}"),
        title_align="left",
        subtitle="■ aboard  ✓ delivered  ? presumed  ✗ astray  · not loaded",
        subtitle_align="right",
    )


def _stops(plan: Plan, view: View, most: int) -> Table:
    table = Table.grid(padding=(0, 2))
    visited, remaining, cargo = view.visited, view.remaining, view.whereabouts
    first = next((index for index, stop in enumerate(plan.stops) if stop.id not in visited), len(plan.stops))
    for stop in plan.stops[max(0, min(first - 2, len(plan.stops) - most)) :][:most]:
        here = stop in view.work.places
        again = stop.id in visited and stop.id in remaining
        note = "here" if here else "revisit" if again else "done" if stop.id in visited else ""
        style = "bold" if here else "cyan" if again else "dim" if note else ""
        table.add_row(Text(stop.id), Text(stop.name), _containers(stop, cargo), note, style=style)
    return table


def _containers(stop: Stop, cargo: Whereabouts) -> Text:
    marks = Text()
    for epc in stop.deliver:
        if epc in cargo.aboard:
            marks.append("■ ")
        elif epc in cargo.astray:
            marks.append("✗ ", "bold red")
        elif epc in cargo.presumed:
            marks.append("? ", "yellow")
        elif epc in cargo.delivered:
            marks.append("✓ ", "green")
        else:
            marks.append("· ", "dim")
    return marks
