"""The telegram that a DSMR or Belgian smart meter sends on its P1 port."""

import re

TELEGRAM = re.compile(rb"(/[^/!\r\n]*\r?\n[^!]*!)([0-9A-Fa-f]{0,4})\r?\n")
# Anchored, since the Belgian history line holds other codes within it. The value is in the last brackets.
LINE = re.compile(
    rb"^(\d+-\d+:\d+\.\d+\.\d+)(?:\([^()\r\n]*\))*\((-?\d{1,12}(?:\.\d+)?)(?:\*(\w+))?\)\r?$", re.MULTILINE
)


def _table_entry(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


TABLE = [_table_entry(byte) for byte in range(256)]


def checksum(data: bytes) -> int:
    """CRC-16/ARC: Modbus's polynomial, but starting from 0."""
    crc = 0
    for byte in data:
        crc = (crc >> 8) ^ TABLE[(crc ^ byte) & 0xFF]
    return crc


def take_telegram(buffer: bytearray, need_checksum: bool) -> dict[str, tuple[float, str]] | None:
    """Removes all whole telegrams, and returns the number and unit of each line of the last sound one."""
    *ended, rest = bytes(buffer).split(b"!")
    if ended and b"\n" not in rest and len(rest) <= 5:  # its checksum is still on the way
        rest = ended.pop() + b"!" + rest
    del buffer[: len(buffer) - len(rest)]
    for body, after in reversed(list(zip(ended, [*ended[1:], rest], strict=False))):
        match = TELEGRAM.match(body[body.rfind(b"\n/") + 1 or max(body.find(b"/"), 0) :] + b"!" + after[:6])
        if match and (int(match[2], 16) == checksum(match[1]) if match[2] else not need_checksum):
            lines = LINE.findall(match[1])
            return {code.decode(): (float(number), unit.decode()) for code, number, unit in lines}
    return None
