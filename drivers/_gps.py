"""The GPS driver: keeps a receiver open at its baud rate, and tells a lost fix from a lost receiver."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import cycle
from math import inf

from drivers._gpsd import SCHEME, GpsdPort
from drivers._health import HealthReporter
from drivers._nmea import NmeaDecoder, NmeaFix
from drivers._observations import Health, NoFix
from drivers._port import OpenPort, Port, open_serial, port_fault

_BAUDS = (9600, 4800, 38400, 115200, 57600, 19200, 230400, 460800)
_DWELL_S = 2.2  # At each rate. The slowest receivers speak every 2 s.
_SILENCE_S = 5.0
_QUIET_S = 0.3  # A gap this long ends an epoch.
_REOPEN_S = 1.0
_NO_FIX_EVERY_S = 0.9  # Under a second, so that jitter does not skip every other epoch.
_FIX_LASTS_S = 2.5
_NO_DATA = "no data from the GPS: check its power and cable"
_NO_RECEIVER = "no data from gpsd: it has no receiver; check DEVICES in /etc/default/gpsd, and the cable"
_GARBLED = "corrupt bytes from the GPS at every baud rate: set it to send NMEA, and check the port's name"
_WRONG_BAUD = "wrong baud rate: the GPS sends no NMEA at {baud}; leave `baud` out, and it is found"

_Observation = NmeaFix | NoFix | Health


@dataclass(frozen=True, slots=True)
class GpsSettings:
    """With no `baud`, the rate is found by listening at each in turn. `port` may be gpsd://HOST."""

    port: str
    baud: int | None = None
    date_floor: date | None = None


class Gps:
    def __init__(self, settings: GpsSettings, open_port: OpenPort = open_serial) -> None:
        self._is_gpsd = settings.port.startswith(SCHEME)
        if self._is_gpsd:  # It has no rate to search for.
            settings, open_port = replace(settings, baud=_BAUDS[0]), lambda url, baud: GpsdPort(url)
        self.baud = settings.baud or _BAUDS[0]
        self._settings, self._open_port = settings, open_port
        self._decoder = NmeaDecoder(settings.date_floor)
        self._health = HealthReporter("gps")
        self._port: Port | None = None
        self._good_baud: int | None = None
        self._bauds: Iterator[int] = cycle(_BAUDS[1:] + _BAUDS[:1])
        # When each of these is next due: opening, giving a held fix, trying another rate, naming a fault.
        self._open_s, self._flush_s, self._retune_s, self._judge_s = 0.0, inf, inf, inf
        self._opened_s = self._junk_s = self._no_fix_s = -inf
        self._fix_s: float | None = None  # Or the first sentence's time, until there is a fix.

    @property
    def wake_s(self) -> float:
        return min(self._open_s, self._flush_s, self._retune_s, self._judge_s)

    @property
    def description(self) -> str:
        return "through gpsd" if self._is_gpsd else f"at {self.baud} baud"

    def poll(self, now_s: float) -> list[_Observation]:
        observations: list[_Observation] = []
        try:
            if now_s >= self._open_s:
                self._open(now_s)
            if self._port is not None:
                if data := self._port.read():
                    observations += self._hear(data, now_s)
                if now_s >= self.wake_s:
                    observations += self._keep_time(self._port, now_s)
        except OSError as error:
            self.close()
            self._open_s = now_s + _REOPEN_S
            observations += self._decoder.flush()
            observations += self._health.failed(port_fault(self._settings.port, error))
            self._decoder = NmeaDecoder(self._settings.date_floor)
        return observations

    def fileno(self) -> int | None:
        return None if self._port is None else self._port.fileno()

    def close(self) -> None:
        port, self._port = self._port, None
        self._open_s = self._flush_s = self._retune_s = self._judge_s = inf
        if port is not None:
            port.close()

    def _open(self, now_s: float) -> None:
        self.baud = self._settings.baud or self._good_baud or _BAUDS[0]
        self._port = self._open_port(self._settings.port, self.baud)
        self._opened_s, self._open_s, self._judge_s = now_s, inf, now_s + _SILENCE_S
        self._retune_s = inf if self._settings.baud else now_s + _DWELL_S
        self._fix_s = None

    def _hear(self, data: bytes, now_s: float) -> list[_Observation]:
        decoder = self._decoder
        fixes = decoder.feed(data)
        self._flush_s = now_s + _QUIET_S if decoder.holds_fix else inf
        if not decoder.heard_sentence:
            self._junk_s = now_s
            return []
        self._good_baud, self._junk_s, self._judge_s = self.baud, -inf, now_s + _SILENCE_S
        self._retune_s = inf if self._settings.baud else self._judge_s
        observations: list[_Observation] = [*self._health.worked(), *fixes]
        if fixes or self._fix_s is None:
            self._fix_s = now_s
        # A receiver that has just started sends no time, and so no epochs.
        is_lost = decoder.is_void or now_s >= self._fix_s + _FIX_LASTS_S
        if is_lost and not (fixes or decoder.holds_fix) and now_s >= self._no_fix_s + _NO_FIX_EVERY_S:
            self._no_fix_s = now_s
            observations.append(NoFix())
        return observations

    def _keep_time(self, port: Port, now_s: float) -> list[_Observation]:
        observations: list[_Observation] = []
        if now_s >= self._flush_s:
            self._flush_s, self._fix_s = inf, now_s
            observations += self._decoder.flush()
        if now_s >= self._judge_s:
            self._judge_s = now_s + _SILENCE_S
            observations += self._judge(now_s)
        if now_s >= self._retune_s:
            self._retune_s = now_s + _DWELL_S
            # Every other try is the rate that last worked: the receiver may only have been off.
            good = self._good_baud
            self.baud = good if good and good != self.baud else next(self._bauds)
            port.set_baud(self.baud)
        return observations

    def _judge(self, now_s: float) -> list[Health]:
        """No sentence has come for a while."""
        search_s = 0 if self._settings.baud else len(_BAUDS) * _DWELL_S
        # The end of the last good burst is not noise, and some rates turn noise into silence.
        if self._junk_s < now_s - max(_SILENCE_S - 1, search_s * (self._good_baud is None)):
            return self._health.failed(_NO_RECEIVER if self._is_gpsd else _NO_DATA, retries=0)
        if now_s < self._opened_s + search_s:
            return []
        is_fixed = self._settings.baud and not self._is_gpsd
        return self._health.failed(_WRONG_BAUD.format(baud=self.baud) if is_fixed else _GARBLED, retries=0)
