"""Turns a plan's bytes into an XML tree, whichever program saved them."""

import codecs
import re

from lxml import etree

from vanagent._errors import InputError
from vanagent._plan.doubts import Doubts

MAX_PLAN_BYTES = 2 * 1024 * 1024

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# With no mark, the zero bytes of the first characters (always ASCII) give the width and the byte order.
_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']\s*([\w.-]+)""", re.IGNORECASE)
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>", re.IGNORECASE)
_DOCTYPE = re.compile(r"(?:\s+|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.IGNORECASE | re.DOTALL)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_PLAN_END = re.compile(r"</(?:[\w.-]+:)?plan\s*>", re.IGNORECASE)


def parse_xml(document: bytes, source: str, doubts: Doubts) -> etree._Element:
    if len(document) > MAX_PLAN_BYTES:
        raise InputError.at(source, None, f"the file passes the size limit of {MAX_PLAN_BYTES:,} bytes")
    text = _decode(document, source, doubts)
    # DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a \t\r\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text:
        raise InputError.at(source, 1, "the file is empty")
    if control := _CONTROL.search(text):
        cause = f"the file holds the control character U+{ord(control[0]):04X}"
        raise InputError.at(source, _line(text, control.start()), cause)
    if declaration := _DECLARATION.match(text):
        # The text is decoded, so what it declares no longer holds. Its lines stay, for the line numbers.
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    # Looked for before parsing, because libxml2 expands entities in attributes whatever it is told.
    if doctype := _DOCTYPE.match(text):
        raise InputError.at(source, _line(text, doctype.end()), "a plan may not have a DOCTYPE")

    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        return etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError.at(source, error.lineno, _syntax_cause(text, error.msg)) from None


def _syntax_cause(text: str, message: str) -> str:
    detail = " ".join(re.sub(r", line \d+, column \d+$", "", message).split())[:200]
    if text.strip() and not text.lstrip().startswith("<"):
        return "the file is not XML: it does not start with <"
    if not _PLAN_END.search(text):
        return f"the file is cut short: it has no </plan> ({detail})"
    if "EntityRef" in detail:
        return "bad XML: a bare & must be written &amp;"
    if "invalid xmlChar" in detail:
        return f"the file holds a control character ({detail})"
    return f"bad XML: {detail}"


def encoding_of(document: bytes, doubts: Doubts | None = None) -> str:
    """The name of the codec that a plan was saved with.

    The bytes are believed before the declaration, which editors leave as it was when they convert.
    """
    encoding = next((name for mark, name in _MARKS if document.startswith(mark)), None)
    zeros: tuple[bool, ...] = tuple(byte == 0 for byte in document[:4])
    encoding = encoding or next((name for pattern, name in _ZEROS.items() if pattern == zeros), None)
    if encoding is not None:
        return encoding
    try:
        document.decode("utf-8")  # Text in a code page is practically never valid UTF-8.
    except UnicodeDecodeError as error:
        encoding = _declared_code_page(document)
        if encoding is None and doubts is not None:
            line = document.count(b"\n", 0, error.start) + 1
            doubts.add(line, "the file is not UTF-8 and declares no known code page; read as Windows-1252")
        return encoding or "cp1252"
    return "utf-8"


def _decode(document: bytes, source: str, doubts: Doubts) -> str:
    encoding = encoding_of(document, doubts)
    try:
        return document.decode(encoding)
    except UnicodeDecodeError as error:
        line = document[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = "the file is cut short" if error.end == len(document) else f"the text is not valid {encoding}"
        raise InputError.at(source, line, cause) from None


def _declared_code_page(document: bytes) -> str | None:
    declared = _DECLARED_ENCODING.match(document)
    if declared is None:
        return None
    try:
        name = codecs.lookup(declared[1].decode()).name
        # The declaration was just read as ASCII, so a codec that reads it otherwise is not the file's.
        if declared[0].decode(name, "replace") != declared[0].decode("latin-1"):
            return None
    except (LookupError, ValueError):
        return None
    if name.startswith("utf") or name == "ascii":
        return None
    # Windows programs declare Latin-1 and write its superset, with the euro sign and curly quotes.
    return "cp1252" if name == "iso8859-1" else name


def _line(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
