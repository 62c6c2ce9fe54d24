"""The two ways in which a phone can reach the van."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BluetoothSettings:
    adapter: str = "hci0"


@dataclass(frozen=True, kw_only=True)
class HotspotSettings:
    address: str  # The van's own, on its Wi-Fi.
    port: int = 8080

    def url(self, token: str) -> str:
        """A browser never sends the part after `#`, so the token stays out of logs."""
        host = f"[{self.address}]" if ":" in self.address else self.address
        return f"http://{host}:{self.port}/#{token}"
