"""A network reader, by LLRP on llrpkit. The connection has a thread of its own, so `poll` never blocks."""

import asyncio
import logging
import os
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from math import inf
from threading import Thread

from llrpkit.client import LLRPClient, check_status
from llrpkit.constants import LLRP_PORT
from llrpkit.exceptions import LLRPError, LLRPStatusError, LLRPTimeoutError
from llrpkit.inventory import DEFAULT_ROSPEC_ID, TagReport, build_rospec
from llrpkit.protocol import enums, messages
from llrpkit.reader import Reader

from drivers._address import split_address
from drivers._errors import DeviceError
from drivers._health import HealthReporter
from drivers._mercury import ReaderSettings, faults
from drivers._observations import Health, Round, TagRead, stronger

_PATIENCE_S = 3.0
_LONGEST_PAUSE_S = 3.0
_KEEPALIVE_MS = 5000  # A reader takes one client. This lets it drop a van that lost its power.
_DEFAULT_DBM = 27

logging.getLogger("llrpkit").setLevel(logging.ERROR)  # Its warnings would repeat the faults at each retry.


class LlrpReader:
    """`period_s`, from the start of one round to the start of the next, may be changed at any time."""

    wake_s = inf

    def __init__(self, settings: ReaderSettings) -> None:
        self.description: str | None = None
        self.power_dbm: float | None = None
        self.bad_tag_crcs = 0  # The reader drops them without a word.
        self._settings, self._address = settings, split_address(settings.port, LLRP_PORT)
        self._period_s = 0.5
        self._health = HealthReporter("reader")
        self._observations: deque[Round | Health] = deque()
        self._unplugged: set[int] = set()
        self._ready_fd = os.eventfd(0, os.EFD_NONBLOCK)
        self._loop, self._stirred = asyncio.new_event_loop(), asyncio.Event()
        self._task = self._loop.create_task(self._run())
        self._thread = Thread(target=self._serve, name="llrp", daemon=True)
        self._thread.start()

    @property
    def period_s(self) -> float:
        return self._period_s

    @period_s.setter
    def period_s(self, period_s: float) -> None:
        if period_s != self._period_s:
            self._period_s = period_s
            self._loop.call_soon_threadsafe(self._stirred.set)

    def poll(self, now_s: float) -> list[Round | Health]:
        with suppress(BlockingIOError):
            os.eventfd_read(self._ready_fd)
        return [self._observations.popleft() for _ in range(len(self._observations))]

    def fileno(self) -> int | None:
        return None if self._loop.is_closed() else self._ready_fd

    def close(self) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._task.cancel)
            self._thread.join()
            self._loop.close()
            os.close(self._ready_fd)

    def _serve(self) -> None:
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)
        self._loop.run_until_complete(asyncio.sleep(0))  # The socket closes on the loop's next turn.

    def _tell(self, *observations: Round | Health) -> None:
        self._observations.extend(observations)
        os.eventfd_write(self._ready_fd, 1)

    async def _run(self) -> None:
        while True:
            reader = Reader(*self._address, response_timeout=_PATIENCE_S, connect_timeout=_PATIENCE_S)
            try:
                await reader.connect()
                await self._set_up(reader)
                await self._read(reader.client)
            except Exception as error:  # Whatever a reader sends, the van must go on trying.
                self._tell(*self._health.failed(_cause(self._settings.port, error)))
            finally:
                await _leave(reader)
            await asyncio.sleep(min(0.5 * self._health.failures, _LONGEST_PAUSE_S))

    async def _set_up(self, reader: Reader) -> None:
        settings, able = self._settings, reader.capabilities
        if max(settings.antennas) > able.max_antennas:
            raise DeviceError(f"the reader refuses the antenna ports: it has {able.max_antennas}")
        wanted_dbm = _DEFAULT_DBM if settings.power_dbm is None else settings.power_dbm
        power = able.power_index_for_dbm(max(wanted_dbm, min(able.transmit_powers.values(), default=0)))
        await reader.set_keepalive(_KEEPALIVE_MS)
        await _clear(reader.client)
        # In session 0 a tag answers again in every round.
        spec = build_rospec(antennas=settings.antennas, session=0, transmit_power_index=power)
        check_status(await reader.client.transact(messages.ADD_ROSPEC(ro_spec=spec)))
        check_status(await reader.client.transact(messages.ENABLE_ROSPEC(ro_spec_id=DEFAULT_ROSPEC_ID)))
        self.power_dbm, self._unplugged = able.transmit_powers[power], set()
        firmware = "".join(filter(str.isprintable, able.firmware))
        self.description = f"LLRP model {able.model_number}, firmware {firmware}, {self.power_dbm:g} dBm"

    async def _read(self, client: LLRPClient) -> None:
        """Ends only by an error."""
        while True:
            began_s = self._loop.time()
            round_, fault = await self._take_round(client)
            self._tell(*(self._health.failed(fault) if fault else self._health.worked()), round_)
            while (until_s := began_s + self._period_s) > self._loop.time():
                self._stirred.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(until_s):
                        await self._stirred.wait()

    async def _take_round(self, client: LLRPClient) -> tuple[Round, str | None]:
        """llrpkit's own stream drops the reports queued at its end, and that would look like absence."""
        dropped = client.dropped_reports
        check_status(await client.transact(messages.START_ROSPEC(ro_spec_id=DEFAULT_ROSPEC_ID)))
        await asyncio.sleep(self._settings.search_s)
        check_status(await client.transact(messages.STOP_ROSPEC(ro_spec_id=DEFAULT_ROSPEC_ID)))
        # Its answer also comes after the last report.
        config = await client.transact(
            messages.GET_READER_CONFIG(
                antenna_id=0, gpi_port_num=0, gpo_port_num=0,
                requested_data=enums.GetReaderConfigRequestedData.AntennaProperties,
            )
        )  # fmt: skip
        reports = [client.reports.get_nowait() for _ in range(client.reports.qsize())]
        reads = merge_reports(
            (TagReport.from_param(tag) for report in reports for tag in report.tag_report_datas),
            self._settings.antennas[0],
        )
        overflowed = self._take_events(client) or client.dropped_reports > dropped
        for antenna in getattr(config, "antenna_properties", ()):
            (self._unplugged.discard if antenna.antenna_connected else self._unplugged.add)(
                antenna.antenna_id
            )
        # An antenna that hears a tag is connected, whatever the reader says.
        dead = self._unplugged.intersection(self._settings.antennas) - {read[3] for read in reads}
        fault = f"no antenna is connected to port {min(dead)}: check its cable" if dead else None
        fault = faults.OVERFLOW if overflowed else fault
        return Round(reads, complete=fault is None), fault

    def _take_events(self, client: LLRPClient) -> bool:
        """Returns whether the reader lost reports."""
        overflowed = False
        while not client.events.empty():
            if isinstance(event := client.events.get_nowait(), messages.READER_EVENT_NOTIFICATION):
                news = event.reader_event_notification_data
                overflowed |= news.report_buffer_overflow_error_event is not None
                if (antenna := news.antenna_event) is not None:
                    is_on = antenna.event_type == enums.AntennaEventType.Antenna_Connected
                    (self._unplugged.discard if is_on else self._unplugged.add)(antenna.antenna_id)
        return overflowed


def merge_reports(reports: Iterable[TagReport], antenna: int) -> list[TagRead]:
    """One read for each tag and antenna. A reader may leave out a field that has not changed.

    The strength is None until the reader has given one.
    """
    merged: dict[tuple[str, int], tuple[int | None, int]] = {}
    dbm: int | None = None
    for report in reports:
        antenna = report.antenna or antenna
        dbm = dbm if report.rssi_dbm is None else round(report.rssi_dbm)
        if len(report.epc) >= 2:
            best_dbm, count = merged.get(key := (report.epc_hex.upper(), antenna), (dbm, 0))
            merged[key] = stronger(best_dbm, dbm), count + (report.seen_count or 1)
    return [(epc, dbm, count, antenna) for (epc, antenna), (dbm, count) in merged.items()]


async def _clear(client: LLRPClient) -> None:
    for spec in (DEFAULT_ROSPEC_ID, 0):  # 0 stands for all, on a reader that knows it.
        await client.transact(messages.DELETE_ROSPEC(ro_spec_id=spec))


async def _leave(reader: Reader) -> None:
    try:
        with suppress(LLRPError, OSError):  # Otherwise it would go on transmitting.
            async with asyncio.timeout(1):
                await _clear(reader.client)
    finally:
        await reader.close()


def _cause(url: str, error: Exception) -> str:
    if isinstance(error, DeviceError):
        return str(error)
    if isinstance(error, LLRPStatusError):
        return f"the reader refuses its settings: {error}"
    if "refused the connection" in str(error):
        return f"{url} is in use by another program"
    if isinstance(error, LLRPTimeoutError) or "ConnectionAttemptEvent" in str(error):
        return "no data from the reader: check that LLRP is switched on, and its port"
    if str(error).startswith(("cannot connect", "connection", "send failed", "client is not")):
        return f"no device at {url}: check its power, cable and address"
    return f"corrupt bytes from the reader: is it an LLRP reader? ({error})"
