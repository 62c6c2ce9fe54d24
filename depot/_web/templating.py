"""The templates, for the panel's pages and for those that are written to files."""

from base64 import b64encode
from collections.abc import Callable, Mapping
from datetime import timedelta
from hashlib import sha256
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from xstatic.pkg import leaflet

from depot import _words
from depot._settings import WebSettings
from drivers._epc import describe

STATIC = Path(__file__).with_name("static")
# The files that pages ask for, and the folder of each.
ASSETS = {"panel.js": STATIC, "leaflet.js": Path(leaflet.BASE_DIR), "leaflet.css": Path(leaflet.BASE_DIR)}
MOST_ROWS = 100

# In the page itself, so that the login page needs no file that is open to all.
_STYLE = (STATIC / "panel.css").read_text("utf-8")
STYLE_HASH = f"'sha256-{b64encode(sha256(_STYLE.encode()).digest()).decode()}'"

_templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, auto_reload=False,
    finalize=lambda value: "" if value is None else value,
)  # fmt: skip
_templates.globals.update(
    style=Markup(_STYLE), describe=describe, MOST_ROWS=MOST_ROWS, span=_words.span,
    after=lambda moment, seconds: f"{moment + timedelta(seconds=seconds):%H:%M}",
)  # fmt: skip


def fill(name: str, language: str, values: Mapping[str, Any]) -> str:
    _ = _words.translator(language)

    def namer(names: Mapping[str, str]) -> Callable[[str], str]:
        return lambda key: _(names[key]) if key in names else key

    words = {
        "_": _, "language": language, "kind": namer(_words.INCIDENTS), "meaning": namer(_words.MEANINGS),
        "evidence": namer(_words.EVIDENCE), "label": namer(_words.LABELS), "reason": namer(_words.REASONS),
    }  # fmt: skip
    return _templates.get_template(f"{name}.html").render({**words, **values})


def standalone(name: str, language: str, **values: Any) -> str:
    """A page that needs no server and no other file."""

    def asset(file: str) -> Markup:
        return Markup((ASSETS[file] / file).read_text("utf-8"))

    return fill(name, language, {"frame": "standalone.html", "asset": asset, "web": WebSettings(), **values})
