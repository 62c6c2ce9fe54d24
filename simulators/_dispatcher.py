"""A simulated manager, who passes each change to the real service and takes its first choice."""

import time
from typing import Any

from simulators._play import Play
from simulators._served import Enrolled
from vanagent._errors import InputError

_PATIENCE_S = 60


class Dispatcher:
    def __init__(self, office: Enrolled) -> None:
        self._office = office
        self.lines: list[str] = []
        self._revision: int | None = None  # The van's, when the choice was sent.
        self._deadline_s = 0.0

    def __call__(self, playing: Play) -> None:
        """The driver waits meanwhile, since the uplink works in real time."""
        world, plan = playing.rig.world, playing.core.view.plan
        if plan is None and self._revision is not None:
            raise InputError("the scenario cancels every stop of a route that has not begun")
        if not world.changes or plan is None:
            self._deadline_s = time.monotonic() + _PATIENCE_S
            return
        if time.monotonic() > self._deadline_s:
            raise InputError("the office's revision never reached the van")
        if self._revision is None and not playing.daemon.links.has_unsent:
            self._send(world.changes[0] | {"at": world.time.isoformat()}, playing)
            self._revision = plan.revision
        elif self._revision is not None and plan.revision > self._revision:
            self._revision = None
            world.changes.pop(0)
        else:
            time.sleep(0.01)

    def _send(self, change: dict[str, Any], playing: Play) -> None:
        offer = self._office.post("changes", change)
        if not offer["choices"][0]["vans"]:
            raise InputError("no van can take the scenario's order")
        self._office.post(f"changes/{offer['number']}/choose", {"choice": 0})
        clock = playing.rig.world.time.astimezone(playing.scenario.trips[0].plan.timezone)
        self.lines.append(f"At {clock:%H:%M} the office had these choices, and sent the first:")
        for choice in offer["choices"]:
            route = " > ".join(call["stop"] for van in choice["vans"] for call in van["ahead"])
            self.lines.append(
                f"  {choice['added_late_s']:+5} s late, {choice['added_travel_s']:+5} s driving,"
                f" {choice['changes']} changed: {route}"
            )
