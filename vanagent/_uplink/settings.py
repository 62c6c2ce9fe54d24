"""How a van reaches the office while it is on the road."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class BrokerSettings:
    host: str
    user: str
    port: int = 8883
    password: str = field(default="", repr=False)
    tls: bool = True
    ca_file: Path | None = None


@dataclass(frozen=True, kw_only=True)
class UplinkSettings:
    depot_key: str  # The office's public key, in base64.
    broker: BrokerSettings | None = None
    relay_url: str | None = None


def topic(van: str, leaf: str) -> str:
    """`leaf` is "up", "down" or "status"."""
    return f"vanagent/{van}/{leaf}"
