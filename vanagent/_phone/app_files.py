"""The driver's app, for whatever serves it: the van on its hotspot, or the office."""

from pathlib import Path

FOLDER = Path(__file__).parents[1] / "app"

# Text from a plan or a note can never run as script, even if the app mishandles it.
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; connect-src 'self' https:",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}

_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
    ".webmanifest": "application/manifest+json",
}
_MANIFEST_LINK = b'<link rel="manifest" href="app.webmanifest">'


def app_file(name: str, *, on_hotspot: bool) -> tuple[bytes, str] | None:
    """Its content and media type. With no link to its manifest, the app knows that the van served it."""
    path = next((path for path in FOLDER.iterdir() if path.name == (name or "index.html")), None)
    if path is None or path.suffix not in _TYPES:
        return None
    content = path.read_bytes()
    return content.replace(_MANIFEST_LINK, b"") if on_hotspot else content, _TYPES[path.suffix]
