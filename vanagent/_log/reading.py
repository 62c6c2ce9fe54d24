"""Reads a log, and checks that it is the one that the van wrote."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from lxml import etree

from vanagent._errors import InputError
from vanagent._journal.entry import chain_hash
from vanagent._log import VERSION
from vanagent._log.signing import signer_of

MAX_LOG_BYTES = 64 * 2**20

# Worked out when the log is written, so the chain does not cover them. The signature does.
_DERIVED = ("hash", "damaged", "board-time", "arrived-time", "left-time")


@dataclass(frozen=True)
class Log:
    root: etree._Element
    events: list[etree._Element]
    signer: str | None  # The public key, in base64.
    damaged: list[str]  # Ids of the events at which the van found its own journal damaged.


def parse_log(data: bytes, source: str, key: str | None = None) -> Log:
    """With `key`, the log must be signed by it."""
    if len(data) > MAX_LOG_BYTES:
        raise InputError.at(source, None, f"the log is larger than the limit of {MAX_LOG_BYTES >> 20} MiB")
    try:
        root = etree.fromstring(
            data, etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
        )
    except etree.XMLSyntaxError as error:
        raise InputError.at(
            source, error.lineno, f"the log is cut short or is not XML: {error.msg}"
        ) from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise InputError.at(source, None, "a log has no DOCTYPE")
    if root.tag != "log":
        raise InputError.at(source, 1, f"this is a <{root.tag}>, not a route log")
    if root.get("version") != VERSION:
        raise InputError.at(
            source, 1, f"log version {root.get('version')} is unknown: this release reads {VERSION}"
        )
    try:
        _schema().assertValid(root)
    except etree.DocumentInvalid as error:
        raise InputError.at(source, None, f"not a valid log: {error}") from None
    events = root.findall("events/*")
    damaged = _check_chain(root, events, source)
    try:
        signer = signer_of(data)
    except ValueError as error:
        raise InputError.at(source, None, str(error)) from None
    if key is not None and signer != key:
        raise InputError.at(
            source, None, f"it is signed by another key, {signer}" if signer else "it is not signed"
        )
    return Log(root, events, signer, damaged)


def _check_chain(root: etree._Element, events: list[etree._Element], source: str) -> list[str]:
    previous_hash, damaged = root.get("previous", ""), []
    for event in events:
        attributes = {str(name): str(value) for name, value in event.items() if name not in _DERIVED}
        attributes["time"] = event.get("board-time") or attributes["time"]
        children = [(child.tag, child.text or "") for child in event]
        if event.get("damaged"):
            damaged.append(attributes["id"])
        elif chain_hash(previous_hash, event.tag, attributes, children) != event.get("hash"):
            cause = f"event {attributes['id']} was edited, or events before it were removed or reordered"
            raise InputError.at(source, event.sourceline, cause)  # type: ignore[arg-type]
        previous_hash = event.get("hash", "")
    if previous_hash != root.get("last") or str(len(events)) != root.get("events"):
        raise InputError.at(source, None, f"events were cut: {len(events)} are here, of {root.get('events')}")
    return damaged


@cache
def _schema() -> etree.XMLSchema:
    return etree.XMLSchema(file=str(Path(__file__).parents[1] / "schemas" / "log.xsd"))
