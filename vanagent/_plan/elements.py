"""Hands out an XML element's parts by name in any letter case, and notices those that nobody asked for."""

import re
import unicodedata
from collections.abc import Callable
from typing import TypeVar, cast

from lxml import etree

from vanagent._errors import InputError
from vanagent._plan.doubts import Doubts

_Value = TypeVar("_Value")
_Default = TypeVar("_Default")

# lxml lists an element's attributes in quadratic time.
_MAX_ATTRIBUTES = 100
_MAX_VALUE_CHARACTERS = 1000
_SCHEMA_HINT = "{http://www.w3.org/2001/XMLSchema-instance}"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Besides spaces, the invisible characters that come with text pasted from a web page or a spreadsheet.
_PADDING = " \t\r\n\u00a0\u2007\u200b\u202f\u3000\ufeff"
# Ignoring one of these would drop cargo from the route, or cancel it.
_NEVER_IGNORED = {"stop": "plan", "deliver": "stop"}


def shorten(value: str) -> str:
    """A value, made safe to quote in a message."""
    value = _CONTROL.sub("?", value[:81])
    return value if len(value) <= 80 else f"{value[:77]}..."


class Element:
    def __init__(self, node: etree._Element, source: str, namespace: str | None = None) -> None:
        self._node = node
        self._source = source
        # A plan may be in a namespace of its writer's choosing; elements in any other are extensions.
        self._namespace = node.tag[: node.tag.rfind("}") + 1] if namespace is None else namespace
        self.name = self._name_of(node)
        self.line = _line(node)
        self._asked_attributes: set[str] = set()
        self._asked_children: dict[str, list[Element]] = {}
        if len(node.attrib) > _MAX_ATTRIBUTES:
            raise self.error(f"<{self.name}> passes the limit of {_MAX_ATTRIBUTES} attributes")
        self._attributes: dict[str, str] = {}
        for key, value in node.items():
            name = str(key)
            if name.startswith(_SCHEMA_HINT):
                continue
            if name.lower() in self._attributes:
                raise self.error(f"<{self.name}> has the attribute {shorten(name.lower())} twice")
            self._attributes[name.lower()] = str(value).strip(_PADDING)

    def error(self, cause: str) -> InputError:
        return InputError.at(self._source, self.line, cause)

    def get(
        self,
        name: str,
        read: Callable[[str], _Value],
        default: _Default,
        longest: int = _MAX_VALUE_CHARACTERS,
    ) -> _Value | _Default:
        """An optional attribute. An empty one counts as left out."""
        self._asked_attributes.add(name)
        return self.require(name, read, longest) if self._attributes.get(name) else default

    def require(
        self, name: str, read: Callable[[str], _Value], longest: int = _MAX_VALUE_CHARACTERS
    ) -> _Value:
        self._asked_attributes.add(name)
        value = self._attributes.get(name)
        if not value:
            raise self.error(f"{self._label()} has no {name}")
        try:
            if control := _CONTROL.search(value):
                raise ValueError(f"holds the control character U+{ord(control[0]):04X}")
            if len(value) > longest:
                raise ValueError("is too long")
            # macOS writes an accent as a character of its own.
            return read(unicodedata.normalize("NFC", value))
        except ValueError as error:
            raise self.error(f'{self._label()}: {name}="{shorten(value)}" {error}') from None

    def children(self, name: str, most: int) -> list["Element"]:
        found = self._asked_children[name] = []
        for node in self._node:
            if self._name_of(node) == name:
                found.append(Element(node, self._source, self._namespace))
                if len(found) > most:
                    raise found[-1].error(f"{self._label()} passes the limit of {most:,} <{name}>")
        return found

    def check_the_rest(self, doubts: Doubts) -> None:
        """Once everything known has been asked for, warns of what is left, here and below."""
        for name in self._attributes:
            if name not in self._asked_attributes:
                cause = f"unknown attribute {shorten(name)} of <{self.name}> is ignored"
                doubts.add(self.line, cause, name, self._asked_attributes)
        if (self._node.text or "").strip() or any((node.tail or "").strip() for node in self._node):
            doubts.add(self.line, f"text inside <{self.name}> is ignored")
        for node in self._node:
            name = self._name_of(node)
            if name not in self._asked_children:
                self._refuse_misplaced(node)
                cause = f"unknown element <{shorten(name)}> in <{self.name}> is ignored"
                doubts.add(_line(node), cause, name, self._asked_children)
        for children in self._asked_children.values():
            for child in children:
                child.check_the_rest(doubts)

    def _refuse_misplaced(self, unknown: etree._Element) -> None:
        for node in unknown.iter():
            name = self._name_of(node)
            if name in _NEVER_IGNORED:
                cause = f"<{name}> must be directly inside <{_NEVER_IGNORED[name]}>"
                raise InputError.at(self._source, _line(node), cause)

    def _name_of(self, node: etree._Element) -> str:
        return node.tag.removeprefix(self._namespace).lower()

    def _label(self) -> str:
        place_id = self._attributes.get("id")
        return f"{self.name} {shorten(place_id)}" if place_id else f"<{self.name}>"


def _line(node: etree._Element) -> int | None:
    return cast("int | None", node.sourceline)
