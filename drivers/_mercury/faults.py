"""What can be wrong with a reader, in a technician's words."""

from drivers._mercury.codes import Status
from drivers._mercury.frames import Frame

NO_DATA = "no data from the reader: check its power and cable"
CORRUPT = "corrupt bytes from the reader: a bad cable, a wrong baud rate, or another device on its port"
RESTARTS = "the reader keeps restarting or losing its settings: check its power supply"
STREAMING = "the reader is streaming and will not stop: switch it off and on, and turn autonomous mode off"
OVERFLOW = "more tags are in range than the reader's buffer holds: lower the power, or fit a larger model"
TAG_CRC = "most tags fail their CRC: look for radio interference"
TOO_HOT = "the reader is too hot: cool it, or lower its power"

# A search that ends so has failed, but the reader keeps its settings.
RADIO_FAULTS = {
    Status.CHANNEL_OCCUPIED: "the radio channel is occupied: look for another reader nearby",
    Status.NO_ANTENNA: "no antenna is connected: check its cable",
    Status.TOO_HOT: TOO_HOT,
    Status.HIGH_RETURN_LOSS: "an antenna reflects the signal: check its cable, and for metal against it",
    Status.BAD_ANTENNA_SETUP: "the reader cannot use the antennas that are set: check the antennas option",
    Status.BAD_VOLTAGE: "the reader's supply voltage is out of limits: check its power supply",
}
_UNCONFIGURED = (0x0101, 0x0401, 0x0402, 0x0405, 0x0500)
_BAD_FIRMWARE = (0x0200, 0x0201)


class ReaderError(Exception):
    """The reader must be found and set up again. The message is the cause."""


def refusal(reply: Frame) -> ReaderError:
    if reply.status in _UNCONFIGURED:
        return ReaderError(RESTARTS)
    if reply.status in _BAD_FIRMWARE:
        return ReaderError("the reader's firmware is damaged: it needs service")
    other = f"the reader answers command {reply.opcode:02X} with status {reply.status:04X}"
    return ReaderError(RADIO_FAULTS.get(reply.status, other))
