"""The reader's driver: keeps a reader open, set up and reading, and says when it cannot."""

from math import inf

from drivers._health import HealthReporter
from drivers._mercury import faults
from drivers._mercury.inventory import Inventory
from drivers._mercury.link import Link, Steps
from drivers._mercury.settings import ReaderSettings
from drivers._mercury.startup import start
from drivers._observations import Health, Round
from drivers._port import OpenPort, open_serial, port_fault

_RETRY_S = 1.0
_LONGEST_PAUSE_S = 3.0
_COOLING_S = 30.0  # For this long after overheating, the radio is on for a quarter of the time at most.
_PASSING = (faults.CORRUPT, faults.OVERFLOW, faults.TAG_CRC)


class Reader:
    """`period_s`, from the start of one round to the start of the next, may be changed at any time."""

    def __init__(self, settings: ReaderSettings, open_port: OpenPort = open_serial) -> None:
        self.period_s = 0.5
        self.description: str | None = None
        self.power_dbm: float | None = None
        self.bad_tag_crcs = 0
        self._settings, self._open_port = settings, open_port
        self._health = HealthReporter("reader")
        self._link: Link | None = None
        self._observations: list[Round | Health] = []
        self._now_s = self._until_s = 0.0
        self._resting_from_s: float | None = None  # Between rounds, when the last one began.
        self._hot_s = -inf
        self._steps = self._run()

    @property
    def wake_s(self) -> float:
        if self._resting_from_s is None:
            return self._until_s
        period_s = min(self.period_s, _RETRY_S) if self._health.failures else self.period_s
        return max(self._until_s, self._resting_from_s + period_s)

    def poll(self, now_s: float) -> list[Round | Health]:
        if not (self._link is not None and self._link.listen(now_s)) and now_s < self.wake_s:
            return []
        self._now_s = now_s
        self._until_s = next(self._steps, inf)
        observations, self._observations = self._observations, []
        return observations

    def fileno(self) -> int | None:
        return None if self._link is None else self._link.port.fileno()

    def close(self) -> None:
        self._steps.close()
        self._close_port()
        self._until_s = inf

    def _close_port(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            link.port.close()

    def _run(self) -> Steps[None]:
        settings = self._settings
        while True:
            try:
                if self._link is None:
                    self._link = Link(
                        self._open_port(settings.port, settings.baud), settings.baud, self._now_s
                    )
                yield from self._read(self._link)
            except OSError as error:
                self._observations += self._health.failed(port_fault(settings.port, error))
            except faults.ReaderError as error:
                self._observations += self._health.failed(str(error))
                if self._health.failures == 1:
                    continue  # Most likely a brown-out, and a door may be open: lose no time.
            self._close_port()  # A USB adapter that has wedged is cured by nothing less.
            until_s = self._now_s + min(0.5 * self._health.failures, _LONGEST_PAUSE_S)
            while self._now_s < until_s:
                yield until_s

    def _read(self, link: Link) -> Steps[None]:
        """Ends only by an error."""
        setup = yield from start(link, self._settings)
        self.description, self.power_dbm = setup.description, setup.power_dbm
        inventory = Inventory(link, setup, self._settings.search_s)
        while True:
            began_s = self._now_s
            try:
                fault = yield from inventory.take_round()
            except (OSError, faults.ReaderError):
                self._observations.append(Round(inventory.reads(), complete=False))
                raise
            self.bad_tag_crcs += inventory.bad_tag_crcs()
            if fault is None:
                self._observations += self._health.worked()
            else:
                self._observations += self._health.failed(fault, retries=2 if fault in _PASSING else 1)
            self._observations.append(Round(inventory.reads(), complete=fault is None))
            yield from self._rest(link, began_s, self._now_s + self._pause_s(fault, self._now_s - began_s))

    def _pause_s(self, fault: str | None, round_s: float) -> float:
        if fault == faults.TOO_HOT:
            self._hot_s = self._now_s
            return _LONGEST_PAUSE_S
        if fault is not None and fault not in _PASSING:  # Transmitting into a bad antenna harms the radio.
            return min(0.5 * self._health.failures, _LONGEST_PAUSE_S)
        return min(3 * round_s, _LONGEST_PAUSE_S) if self._now_s < self._hot_s + _COOLING_S else 0.0

    def _rest(self, link: Link, began_s: float, not_before_s: float) -> Steps[None]:
        self._resting_from_s, self._until_s = began_s, not_before_s
        try:
            while self._now_s < self.wake_s:
                yield not_before_s
                link.take()
        finally:
            self._resting_from_s = None
