"""Which containers are whose, and what is in them: from the orders, a packing file or the API."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from depot._planning import fields
from depot._planning.cells import Source
from depot._planning.columns import Errors, Record, read_table
from vanagent._errors import InputError
from vanagent._plan import values
from vanagent._plan.model import Item, Stop
from vanagent._plan.ranges import Range

PHARMACY_COLUMNS = {
    "id": "id, código, idif, code, cod, ref, referencia, stop, pharmacy id, id farmacia, código farmacia,"
    " cod farmacia, customer id, id cliente, código cliente, cod cliente",
    "name": "name, nombre, pharmacy, farmacia, pharmacy name, nombre farmacia, customer, cliente",
}
CONTAINER_COLUMNS = {
    "epc": "epc, etiqueta, epcs, tag, rfid",
    "gtin": "gtin, ean",
    "lot": "lot, lote, batch",
    "expiry": "expiry, caducidad, expires, fecha caducidad",
    "product": "product, producto, article, artículo",
    "quantity": "quantity, cantidad, qty, units, unidades",
    # Two columns, because a spreadsheet turns "2-8" into a date.
    "min_c": "min c, temp min, min temp, min temperature, temperatura mínima, temperatura min"
    ", temp min c, min temp c, temperatura mínima c",
    "max_c": "max c, temp max, max temp, max temperature, temperatura máxima, temperatura max"
    ", temp max c, max temp c, temperatura máxima c",
}


@dataclass
class Cargo:
    """One pharmacy's."""

    epcs: dict[str, None] = field(default_factory=dict)
    items: list[Item] = field(default_factory=list)
    ranges: dict[str, Range] = field(default_factory=dict)
    range: Range | None = None  # From rows that name no container.

    def added_to(self, stop: Stop) -> Stop:
        return replace(
            stop, deliver=(*stop.deliver, *self.epcs), items=(*stop.items, *self.items),
            ranges=(*stop.ranges, *self.ranges.items()), range=self.range or stop.range,
        )  # fmt: skip


def emptied(stop: Stop) -> Stop:
    return replace(stop, deliver=(), items=(), ranges=(), holds=(), releases=())


class Packing:
    def __init__(self) -> None:
        self.cargo: dict[str, Cargo] = {}
        self._owners: dict[str, tuple[str, str]] = {}

    def add(self, pharmacy: str, item: Item, place: str, limits: Range | None = None) -> None:
        """An item that says nothing but its EPC adds just the container. `place` is where it was read."""
        owner, first = self._owners.setdefault(item.epc, (pharmacy, place))
        if owner != pharmacy:
            raise ValueError(f"the EPC {item.epc} is for {pharmacy} here, and for {owner} in {first}")
        cargo = self.cargo.setdefault(pharmacy, Cargo())
        if item != Item(epc=item.epc):
            cargo.items.append(item)
        elif item.epc in cargo.epcs:
            raise ValueError(f"the EPC {item.epc} appears twice, first in {first}")
        cargo.epcs[item.epc] = None
        if limits is not None:
            cargo.ranges[item.epc] = limits.within(cargo.ranges.get(item.epc))

    def add_row(self, pharmacy: str, record: Record) -> int:
        """Returns the number of EPCs in it."""
        codes = record.get("epc", fields.epcs, [])
        contents = {
            "gtin": record.get("gtin", values.gtin, None),
            "lot": record.get("lot", fields.text, None),
            "expiry": record.get("expiry", fields.text, None),
            "name": record.get("product", fields.text, None),
            "quantity": record.get("quantity", fields.text, None),
        }
        if contents["lot"] and not codes and record.has_column("epc"):
            raise record.error("it has a lot but no EPC, so the lot could not be traced")
        min_c, max_c = (record.get(name, values.celsius, None) for name in ("min_c", "max_c"))
        try:
            limits = Range.between(min_c, max_c)
            for code in codes:
                self.add(pharmacy, Item(epc=code, **contents), f"row {record.row}", limits)
            if limits is not None and not codes:
                cargo = self.cargo.setdefault(pharmacy, Cargo())
                cargo.range = limits.within(cargo.range)
        except ValueError as error:
            raise record.error(str(error)) from None
        return len(codes)


def read_packing(source: Source, pharmacies: Iterable[tuple[str, str]], notes: list[str]) -> Packing:
    """`pharmacies` are the ids and names that its rows may refer to."""
    ids: set[str] = set()
    by_word: dict[str, set[str]] = {}
    for pharmacy, name in pharmacies:
        ids.add(pharmacy)
        for word in (pharmacy, name):
            by_word.setdefault(word.casefold(), set()).add(pharmacy)
    packing, errors = Packing(), Errors()
    for record in read_table(source, PHARMACY_COLUMNS | CONTAINER_COLUMNS, ["epc"], notes):
        with errors.gathered():
            word = record.require("id" if record.has_column("id") else "name", fields.text)
            matches = {word} if word in ids else by_word.get(word.casefold(), set())
            if len(matches) != 1:
                raise record.error(f'{"several orders are" if matches else "no order is"} for "{word}"')
            record.require("epc", str)
            packing.add_row(next(iter(matches)), record)
    errors.raise_any()
    if not packing.cargo:
        raise InputError(f"{source.name}: there is no container under its header")
    return packing
