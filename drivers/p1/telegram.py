"""The telegram that a DSMR or Belgian smart meter sends on its P1 port."""

import re

MAX_BYTES = 2**14
# From the last header, which is a slash and the maker's three letters, since the telegram before may be cut short.
TELEGRAM = re.compile(rb"(/[A-Za-z]{3}(?:[^/!]|/(?![A-Za-z]{3}))*+!)([0-9A-Fa-f]{0,4})\r?\n")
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
    matches = list(TELEGRAM.finditer(bytes(buffer[-MAX_BYTES:])))
    # An end mark with its whole line behind it closes a telegram, sound or not.
    if (end := buffer.rfind(b"!", 0, buffer.rfind(b"\n") + 1)) >= 0:
        del buffer[: end + 1]
    for match in reversed(matches):
        if int(match[2], 16) == checksum(match[1]) if match[2] else not need_checksum:
            return {code.decode(): (float(number), unit.decode()) for code, number, unit in LINE.findall(match[1])}
    return None
