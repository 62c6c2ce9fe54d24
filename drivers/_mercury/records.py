"""What a search and a page of the tag buffer say."""

from binascii import crc_hqx
from functools import lru_cache

from drivers._observations import TagRead

READ_COUNT, RSSI, ANTENNA, TAG_DATA = 0x0001, 0x0002, 0x0004, 0x0080
# The bytes that each metadata flag adds to a record, lowest flag first. TAG_DATA's two give a further length.
FIELD_SIZES = (1, 1, 1, 3, 4, 2, 1, 2, 1, 1, 1, 1)


class MalformedError(ValueError):
    """A frame with a good CRC, whose content makes no sense."""


def tag_crc(covered: bytes) -> bytes:
    """The tag's own CRC, which is not the frame's."""
    return (crc_hqx(covered, 0xFFFF) ^ 0xFFFF).to_bytes(2)


def tag_count(data: bytes) -> int | None:
    """The count in the reply to a search, whose layout only its length tells. None if it has none."""
    if len(data) in (1, 4, 5):
        return data[-1]
    return int.from_bytes(data[-4:]) if len(data) in (7, 8) else None


def parse_page(data: bytes) -> tuple[list[TagRead], int]:
    """The reads in a page, and how many records it held: those with a bad tag CRC are left out.

    The page's own flags give the layout, since they may be fewer than were asked for.
    """
    try:
        return _parse_records(data, data[0] << 8 | data[1], data[3]), data[3]
    except IndexError:
        raise MalformedError("a page is cut short") from None


def _parse_records(data: bytes, flags: int, records: int) -> list[TagRead]:
    before_data, after_data = _layout(flags)
    rssi_at = flags & READ_COUNT
    antenna_at = rssi_at + bool(flags & RSSI)
    reads: list[TagRead] = []
    at = 4
    for _ in range(records):
        count = data[at] if flags & READ_COUNT else 1
        rssi_dbm = (data[at + rssi_at] ^ 0x80) - 0x80 if flags & RSSI else None
        antenna = data[at + antenna_at] if flags & ANTENNA else 1
        at += before_data
        if flags & TAG_DATA:
            at += 2 + ((data[at] << 8 | data[at + 1]) + 7) // 8
        start = at + after_data + 2
        at = start + (data[start - 2] << 8 | data[start - 1]) // 8
        if at > len(data):
            raise MalformedError("a record runs past its page")
        if epc := _epc(data[start:at]):
            # Older models give the transmitting port in the high nibble; an M7e gives the plain number.
            reads.append((epc, rssi_dbm, count, antenna >> 4 or antenna or 16))
    if at != len(data):
        raise MalformedError("a page is longer than its records")
    return reads


@lru_cache(maxsize=16)
def _layout(flags: int) -> tuple[int, int]:
    """The bytes of metadata before the tag data, and after it."""
    if flags >> len(FIELD_SIZES):
        raise MalformedError(f"unknown metadata flags {flags:04X}")
    sizes = [size * (flags >> bit & 1) for bit, size in enumerate(FIELD_SIZES)]
    return sum(sizes[:7]), sum(sizes[8:])


@lru_cache(maxsize=512)  # The same tags answer all day.
def _epc(answer: bytes) -> str | None:
    """From a tag's answer: PC, up to two XPC words, EPC and CRC."""
    if len(answer) < 6:
        return None
    start = 2
    if answer[0] & 0x02:
        start += 4 if answer[2] & 0x80 else 2
    epc = answer[start:-2]
    # The CRC that a tag sends covers its XPC words, and the one that it stores does not.
    if answer[-2:] not in (tag_crc(answer[:-2]), tag_crc(answer[:2] + epc)):
        return None
    return epc.hex().upper()
