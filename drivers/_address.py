"""A device that is reached over the network, named where a serial port would be."""

from urllib.parse import urlsplit


def split_address(url: str, default_port: int) -> tuple[str, int]:
    """Raises ValueError with what the address must be."""
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.port != 0 and "@" not in parts.netloc and parts.path in ("", "/"):
            parts.hostname.encode("idna")
            return parts.hostname, parts.port or default_port
    except ValueError:
        pass
    scheme = url.partition(":")[0]
    raise ValueError(f"must be {scheme}://HOST or {scheme}://HOST:PORT, not {url!r}")
