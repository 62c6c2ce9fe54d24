"""What an installer chooses about the reader."""

from dataclasses import dataclass

# Each region's codes, best first. No model offers them all.
REGION_CODES = {"eu": (0x08, 0x07, 0x02), "eu4": (0x1E,), "us": (0x01, 0x0D)}
REGIONS = tuple(REGION_CODES)

# In the order of probing: the two power-up rates come first.
BAUDS = (9600, 115200, 921600, 19200, 38400, 57600, 230400, 460800)


@dataclass(frozen=True, slots=True)
class ReaderSettings:
    """`baud` is the rate to work at, whatever rate the reader is found at.

    `power_dbm` is held within the model's limits. None means half its greatest power, and at most 27 dBm.
    """

    port: str
    baud: int = 115200
    region: str = "eu"
    power_dbm: float | None = None
    antennas: tuple[int, ...] = (1,)
    search_s: float = 0.25

    def __post_init__(self) -> None:
        if self.region not in REGIONS:
            raise ValueError(f"the region must be one of {', '.join(REGIONS)}")
        if not 1 <= len(self.antennas) <= 16 or not all(1 <= antenna <= 16 for antenna in self.antennas):
            raise ValueError("antennas are numbered from 1 to 16, and one is needed")
        if not 0.001 <= self.search_s <= 65:
            raise ValueError("a search takes from 0.001 to 65 s")
        if self.power_dbm is not None and not -100 <= self.power_dbm <= 100:
            raise ValueError("the power must be a number of dBm")
