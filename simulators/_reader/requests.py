"""The forms that a search request takes."""

from dataclasses import dataclass

from drivers._mercury.codes import Op, Status
from simulators._reader.models import Model
from simulators._reader.settings import check, expect

_MULTI_SELECT = b"\x88"
_WITH_METADATA = 0x10  # In the option byte.
_EMBEDDED, STREAMING, _LARGE_COUNT, _OFF_TIME = 0x0004, 0x0008, 0x0010, 0x0400


@dataclass(frozen=True, slots=True)
class Search:
    prefix: bytes
    option: bytes  # The oldest form has none.
    flags: int
    seconds: float
    metadata: int

    def count_reply(self, count: int, model: Model) -> bytes:
        if not self.option:
            return bytes((min(count, 255),))
        is_large = self.flags & _LARGE_COUNT and model.family != "m5e"
        head = self.prefix + b"\x00" + self.flags.to_bytes(2)
        return head + (count.to_bytes(4) if is_large else bytes((min(count, 255),)))

    def stream_header(self) -> bytes:
        """What comes before each tag's record. Its last byte says that one follows."""
        metadata = self.metadata.to_bytes(2) if self.option[0] & _WITH_METADATA else b""
        return self.prefix + self.option + self.flags.to_bytes(2) + metadata + b"\x01"

    def cycle_end(self, seconds: float) -> bytes:
        """Newer clients, which send the prefix, expect a timestamp in it. For older ones it is empty."""
        if not self.prefix:
            return b""
        head = self.prefix + self.option + self.flags.to_bytes(2)
        return head + b"\x00\x10\x01" + round(seconds * 1000).to_bytes(4)


def parse_search(data: bytes, model: Model) -> Search:
    """Filters and embedded tag operations are not simulated, and are refused."""
    if len(data) in (2, 4):
        check(model.family == "m5e", Status.WRONG_LENGTH)
        return Search(b"", b"", int.from_bytes(data[:-2]), int.from_bytes(data[-2:]) / 1000, 0)
    prefix = _MULTI_SELECT if data.startswith(_MULTI_SELECT) and model.family != "m5e" else b""
    data = data[len(prefix) :]
    check(len(data) >= 5, Status.WRONG_LENGTH)
    flags, has_metadata = int.from_bytes(data[1:3]), data[0] == _WITH_METADATA
    check(data[0] in (0, _WITH_METADATA) and not flags & _EMBEDDED, Status.UNIMPLEMENTED)
    expect(data, 5 + 2 * has_metadata + 2 * bool(flags & _OFF_TIME))
    metadata = int.from_bytes(data[-2:]) & model.metadata if has_metadata else 0
    return Search(prefix, data[:1], flags, int.from_bytes(data[3:5]) / 1000, metadata)


def parse_stream_start(data: bytes, model: Model) -> Search:
    """Timeout(2), 01, opcode, flags(2), protocol, length, and a whole search command."""
    check(len(data) >= 14, Status.WRONG_LENGTH)
    check(data[3] == data[8] == Op.SEARCH)
    check(data[6] == 5, Status.BAD_PROTOCOL)
    search = parse_search(data[9:], model)
    check(search.flags & STREAMING, Status.UNIMPLEMENTED)
    return search
