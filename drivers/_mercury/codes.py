"""The protocol's numbers. Plain integers, because an enum member costs a look-up on every frame."""


class Op:
    VERSION = 0x03
    BOOT = 0x04
    SET_BAUD = 0x06
    GET_PROGRAM = 0x0C
    SEARCH = 0x22
    FETCH = 0x29
    CLEAR = 0x2A
    STREAM = 0x2F
    GET_ANTENNAS = 0x61
    GET_POWER = 0x62
    GET_PROTOCOL = 0x63
    GET_WRITE_POWER = 0x64
    GET_REGION = 0x67
    GET_POWER_MODE = 0x68
    GET_OPTION = 0x6A
    GET_GEN2 = 0x6B
    STATISTICS = 0x6C
    LIST_PROTOCOLS = 0x70
    LIST_REGIONS = 0x71
    GET_TEMPERATURE = 0x72
    SET_ANTENNAS = 0x91
    SET_POWER = 0x92
    SET_PROTOCOL = 0x93
    SET_WRITE_POWER = 0x94
    SET_REGION = 0x97
    SET_POWER_MODE = 0x98
    SET_OPTION = 0x9A
    SET_GEN2 = 0x9B
    AUTONOMOUS = 0x9D


class Status:
    OK = 0x0000
    WRONG_LENGTH = 0x0100
    BAD_OPCODE = 0x0101
    POWER_TOO_HIGH = 0x0103
    BAD_PARAMETER = 0x0105
    POWER_TOO_LOW = 0x0106
    UNIMPLEMENTED = 0x0109
    BAD_BAUD = 0x010A
    BAD_REGION = 0x010B
    NO_TAGS = 0x0400
    NO_PROTOCOL = 0x0401
    BAD_PROTOCOL = 0x0402
    BAD_FREQUENCY = 0x0500
    CHANNEL_OCCUPIED = 0x0501
    NO_ANTENNA = 0x0503
    TOO_HOT = 0x0504
    HIGH_RETURN_LOSS = 0x0505
    BAD_ANTENNA_SETUP = 0x0507
    BAD_VOLTAGE = 0x0509
    BUFFER_EMPTY = 0x0600
    BUFFER_FULL = 0x0601
    TOO_MANY_REQUESTED = 0x0603


class Option:
    """Keys of GET_OPTION and SET_OPTION."""

    MERGE_ANTENNAS = 0x00
    LONG_EPCS = 0x02
    ANTENNA_SWITCH = 0x03
    CHECK_ANTENNA = 0x04
    HIGHEST_RSSI = 0x06
    RSSI_IN_DBM = 0x09
    MERGE_READS = 0x0C
    PRODUCT_GROUP = 0x12
    REPLY_CRC = 0x1B


GEN2 = b"\x00\x05"
# The start of a SET_GEN2 command, and the values of a target.
SESSION, TARGET = b"\x05\x00", b"\x05\x01"
TARGET_A, TARGET_B = b"\x01\x00", b"\x01\x01"

# How a reader says that it does not know this form of a command. Another form may do.
REFUSALS = (Status.WRONG_LENGTH, Status.BAD_PARAMETER, Status.UNIMPLEMENTED)
