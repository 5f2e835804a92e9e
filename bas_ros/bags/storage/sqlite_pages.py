"""Messages straight from the leaf pages of a .db3 file, as https://www.sqlite.org/fileformat2.html lays them out.

A growing table gets its inner pages after the leaves that they point to. So a cut can take the way to nearly every
row that is left, and SQLite itself then finds none.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

Row = tuple[int, int, int, bytes]  # id, topic id, time, data

_TABLE_LEAF = 13
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type; 8 and 9 are the values 0 and 1
_FIRST_BLOB = 12  # serial type


def page_size(path: Path) -> int:
    with path.open("rb") as file:
        size = int.from_bytes(file.read(18)[16:], "big")
    return size if size > 1 else 65536  # which the header writes as 1


def messages_after(path: Path, last_id: int) -> Iterator[Row]:
    """The rows that follow on from this id, up to the first one that is missing."""
    size = page_size(path)
    with path.open("rb") as file:
        firsts = ((next(_rows(file, page, size), None), page) for page in range(2, path.stat().st_size // size + 1))
        for _, page in sorted((first[0], page) for first, page in firsts if first):
            for row in _rows(file, page, size):
                if row[0] > last_id + 1:
                    return
                if row[0] > last_id:
                    last_id = row[0]
                    yield row


def _rows(file: BinaryIO, number: int, size: int) -> Iterator[Row]:
    """None from a page that is no leaf of the messages table, and only those before any damage."""
    page = _page(file, number, size)
    with suppress(IndexError, KeyError, ValueError, struct.error):
        for cell in struct.unpack_from(f">{page[3] << 8 | page[4]}H", page, 8) if page[0] == _TABLE_LEAF else ():
            length, at = _varint(page, cell)
            row_id, at = _varint(page, at)
            yield row_id, *_columns(_payload(file, page, at, length))


def _payload(file: BinaryIO, page: bytes, at: int, length: int) -> bytes:
    """A long record runs on through a chain of overflow pages."""
    size = len(page)
    if length <= size - 35:
        return page[at : at + length]
    least = (size - 12) * 32 // 255 - 23
    local = least + (length - least) % (size - 4)
    local = local if local <= size - 35 else least
    parts = [page[at : at + local]]
    link = page[at + local : at + local + 4]
    visited = set()
    while (number := int.from_bytes(link, "big")) and number not in visited:
        visited.add(number)
        overflow = _page(file, number, size)
        link = overflow[:4]
        parts.append(overflow[4:])
    return b"".join(parts)[:length]


def _columns(record: bytes) -> tuple[int, int, bytes]:
    """Raises ValueError or KeyError unless it is a whole record of NULL (the id), two integers and a blob."""
    start, at = _varint(record, 0)
    kinds = []
    while at < start:
        kind, at = _varint(record, at)
        kinds.append(kind)
    null, topic, time, blob = kinds
    numbers = []
    for kind in (topic, time):
        end = start + _INTEGER_SIZES[kind]
        numbers.append(int.from_bytes(record[start:end], "big", signed=True) + (kind == 9))
        start = end
    if null or blob != _FIRST_BLOB + 2 * (len(record) - start):
        raise ValueError("not a whole message")
    return numbers[0], numbers[1], record[start:]


def _page(file: BinaryIO, number: int, size: int) -> bytes:
    file.seek((number - 1) * size)
    return file.read(size)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The value, and where the next thing begins."""
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    return value << 8 | data[at + 8], at + 9
