"""The figures behind the verdicts. The `[rules]` table of the configuration sets them."""

from dataclasses import dataclass, field
from typing import Any


def _figure(default: float | None, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True, kw_only=True)
class Rules:
    """examples/vanagent.toml explains each one."""

    near_m: float = _figure(250, 0, 2000)
    long_halt_s: float = _figure(300, 30, 86_400)
    verdict_after_s: float = _figure(26, 10, 300)
    gone_after_s: float = _figure(30, 5, 3600)
    close_after_s: float = _figure(1800, 60, 86_400)
    close_loaded_after_s: float = _figure(10_800, 60, 86_400)
    moving_mps: float = _figure(1.0, 0.5, 5)
    inside_dbm: float = _figure(-60, -90, -20)
    hold_dbm: float | None = _figure(None, -90, -10)  # None means inside_dbm + 6.
    floor_dbm: float | None = _figure(None, -110, -30)  # None means inside_dbm - 11.
    wall_db: float | None = _figure(None, 0, 80)  # None means not measured.
    reference_epcs: tuple[str, ...] = ()
    unread_s: float = _figure(2.25, 1, 60)
    fault_after_s: float = _figure(5, 0, 600)
    out_of_range_s: float = _figure(900, 0, 86_400)
    fast_round_s: float = _figure(0.5, 0.1, 5)
    slow_round_s: float = _figure(10, 0.5, 60)
    position_every_s: float = _figure(10, 1, 3600)
    inventory_every_s: float = _figure(60, 10, 3600)
    health_every_s: float = _figure(60, 10, 3600)
    temperature_every_s: float = _figure(60, 10, 3600)
    idle_every_s: float = _figure(600, 10, 86_400)
