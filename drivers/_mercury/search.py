"""One search: clear the tag buffer, let the reader fill it, and fetch it page by page."""

from dataclasses import dataclass, field

from drivers._mercury import faults
from drivers._mercury.codes import REFUSALS, Op, Status
from drivers._mercury.frames import Frame
from drivers._mercury.link import Link, Steps
from drivers._mercury.records import MalformedError, parse_page, tag_count
from drivers._observations import TagRead

# Count, RSSI and antenna alone make the shortest pages. Then what the vendor asks for, then the M5e's set.
_METADATA = (b"\x00\x07", b"\x01\xff", b"\x00\x1f")
_NEXT_PAGE, _SAME_PAGE = b"\x00", b"\x01"
_NO_MORE = (Status.BUFFER_EMPTY, Status.TOO_MANY_REQUESTED, Status.NO_TAGS)
_MOST_PAGES = 400  # The largest buffer takes 150.
_ALWAYS_FITS = 40  # The smallest buffer holds about 48 tags.
_GLANCE_S = 0.02


@dataclass(slots=True)
class Haul:
    """What one search brought."""

    reads: list[TagRead] = field(default_factory=list)
    records: int = 0  # With those whose tag CRC was bad.
    fault: str | None = None  # Why reads may be missing, other than a full buffer.
    full: bool = False
    turned_away: bool = False  # A tag answered and found no room.


class Searcher:
    def __init__(self, link: Link, search_s: float, *, has_search_list: bool, is_m5e: bool) -> None:
        self._link, self._search_s = link, search_s
        antennas = 3 * has_search_list
        # With a four-byte count, without, and the oldest form. A form that is refused is dropped.
        self._forms = [bytes((0, 0, 0x10 | antennas)), bytes((0, 0, antennas)), bytes((0, antennas))]
        self._metadata = list(_METADATA)
        self._roomy = _ALWAYS_FITS  # The largest count that is known to leave room.
        self._stops_when_full = is_m5e  # Until it is seen to stop early with room left.

    def search(self, haul: Haul) -> Steps[None]:
        """Fills `haul` as it goes, so that an error loses nothing already fetched."""
        link = self._link
        yield from link.require(Op.CLEAR, wait_s=0.5)
        began_s = link.now_s
        reply = yield from self._listen(self._search_s)
        early = link.now_s - began_s < 0.9 * self._search_s
        count = self._judge(reply, haul)
        haul.turned_away = haul.full
        if count and self._may_be_full(count, early=early):
            # An M5e that fills its buffer just stops. Only a further search is told why.
            self._judge((yield from self._listen(_GLANCE_S)), haul)
            if not (haul.full or haul.fault):
                self._roomy = max(self._roomy, count)
                self._stops_when_full &= not early
            at_least, count = count, (yield from self._waiting())
        else:
            at_least = 0
            if count is None:
                count = yield from self._waiting()
        yield from self._fetch(count, haul)
        if haul.records < max(count or 0, at_least):
            haul.fault = haul.fault or faults.CORRUPT
        elif 2 * len(haul.reads) < haul.records:  # Fewer are like any other missed read.
            haul.fault = haul.fault or faults.TAG_CRC

    def _listen(self, seconds: float) -> Steps[Frame | None]:
        while True:
            request = self._forms[0] + round(seconds * 1000).to_bytes(2)
            reply = yield from self._link.ask(Op.SEARCH, request, 2.0, seconds)
            if reply is None or reply.status not in REFUSALS or len(self._forms) == 1:
                return reply
            del self._forms[0]

    def _judge(self, reply: Frame | None, haul: Haul) -> int | None:
        """Returns the number of tags found, or None when only the buffer can tell."""
        if reply is None:
            haul.fault = faults.CORRUPT if self._link.junk else faults.NO_DATA
        elif reply.status == Status.NO_TAGS:
            return 0
        elif reply.status == Status.OK:
            if len(reply.data) > 8:
                raise faults.ReaderError(faults.STREAMING)
            return tag_count(reply.data)
        elif reply.status == Status.BUFFER_FULL:
            haul.full = True
        elif reply.status in faults.RADIO_FAULTS:
            haul.fault = faults.RADIO_FAULTS[reply.status]
        else:
            raise faults.refusal(reply)
        return None

    def _may_be_full(self, count: int, *, early: bool) -> bool:
        return (early and self._stops_when_full) or count > self._roomy

    def _waiting(self) -> Steps[int | None]:
        """How many records the buffer holds, if the reader will say."""
        reply = yield from self._link.insist(Op.FETCH, wait_s=0.5)
        if reply.status or len(reply.data) != 4:
            return None
        return int.from_bytes(reply.data[2:]) - int.from_bytes(reply.data[:2])

    def _fetch(self, count: int | None, haul: Haul) -> Steps[None]:
        """A lost page shows as a shortfall from `count`. Without a count, any doubt is a fault."""
        last_page, lost = b"", 0
        for _ in range(_MOST_PAGES):
            if count is not None and haul.records >= count:
                return
            reply = yield from self._page(is_counted=count is not None)
            if reply is not None and reply.status in _NO_MORE:
                return
            if reply is not None and reply.status:
                raise faults.refusal(reply)
            if reply is None or reply.data == last_page or not _add_page(reply.data, haul):
                lost += 1
                if count is None or lost == 3:
                    haul.fault = haul.fault or faults.CORRUPT
                if lost == 3:
                    return
            elif not reply.data[3]:
                return
            else:
                last_page = reply.data
        haul.fault = haul.fault or faults.CORRUPT

    def _page(self, *, is_counted: bool) -> Steps[Frame | None]:
        link = self._link
        reply = yield from link.ask(Op.FETCH, self._metadata[0] + _NEXT_PAGE)
        while reply is not None and reply.status in REFUSALS and len(self._metadata) > 1:
            del self._metadata[0]
            reply = yield from link.ask(Op.FETCH, self._metadata[0] + _NEXT_PAGE)
        # Some models may send the next page when asked for the same, and only a count would show it.
        for _ in range(2 * is_counted):
            if reply is not None or not link.junk:
                break
            reply = yield from link.ask(Op.FETCH, self._metadata[0] + _SAME_PAGE)
            if reply is not None and reply.status:
                return None
        if reply is None and not link.junk:
            yield from self._waiting()  # Raises if the reader has gone.
        return reply


def _add_page(data: bytes, haul: Haul) -> bool:
    try:
        reads, records = parse_page(data)
    except MalformedError:
        return False
    haul.reads += reads
    haul.records += records
    return True
