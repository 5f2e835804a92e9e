"""NumPy structured arrays whose fields mypy can check.

A kernel reads a record's fields as attributes. These classes give Python code the same spelling, and give both a type:

    class Disc(Record):
        centre = point()
        radius = real()

    class Discs(Disc, Table[Disc]): ...

    discs = Discs.blank(3)
    discs[0].radius  # a float
    discs.radius  # the column, as an array
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast, overload

import numpy as np

Value = TypeVar("Value")
Row = TypeVar("Row", bound="Record")
Rows = TypeVar("Rows", bound="Table")


class Field(Generic[Value]):
    """One field: a `Value` on a record, and a column on a table."""

    def __init__(self, dtype: str, blank: complex, count: int | None = None) -> None:
        self.dtype = np.dtype(dtype if count is None else (dtype, count))
        self.blank = blank

    def __set_name__(self, owner: type, name: str) -> None:
        if hasattr(Table, name):
            raise TypeError(f"{owner.__name__}.{name} would hide an attribute of its table")
        self.name = name

    @overload
    def __get__(self, holder: Table, owner: type) -> np.ndarray: ...  # type: ignore[overload-overlap]
    @overload
    def __get__(self, holder: Record, owner: type) -> Value: ...
    def __get__(self, holder: Table | Record, owner: type) -> object:
        return (holder.view(np.ndarray) if isinstance(holder, Table) else holder)[self.name]  # type: ignore[index]

    @overload
    def __set__(self, holder: Table, value: Value | np.ndarray) -> None: ...
    @overload
    def __set__(self, holder: Record, value: Value) -> None: ...
    def __set__(self, holder: Table | Record, value: Any) -> None:
        holder[self.name] = value  # type: ignore[index]


def flag(blank: bool = False) -> Field[bool]:
    return Field("?", blank)


def integer(blank: int = 0, dtype: str = "i8") -> Field[int]:
    return Field(dtype, blank)


def real(blank: float = 0.0, dtype: str = "f8") -> Field[float]:
    return Field(dtype, blank)


def point(blank: complex = 0j) -> Field[complex]:
    """A point or a vector of the plane."""
    return Field("c16", blank)


def array(dtype: str, count: int, blank: complex = 0) -> Field[np.ndarray]:
    return Field(dtype, blank, count)


class Record:
    """Subclass it, and declare the fields."""

    #: Fields to lay out first, so that they share cache lines.
    leading_fields: tuple[str, ...] = ()

    @classmethod
    def new(cls: type[Row]) -> Row:
        """One record that holds each field's blank value."""
        records = _filled(cls, 1)
        record = records[0]
        record.data = records.view(np.uint8)  # quicker still than `_Bytes`
        return cast(Row, record)

    if TYPE_CHECKING:

        def copy(self: Row, order: Any = ...) -> Row: ...


class Table(np.ndarray, Generic[Row]):
    """An array of records. Subclass the record's class first, and this second."""

    @classmethod
    def blank(cls: type[Rows], shape: int | tuple[int, ...]) -> Rows:
        """Records that hold each field's blank value. Pages that are all zeros take no memory until they are used."""
        return _filled(cls.__bases__[0], shape).view(cls)

    @classmethod
    def joined(cls: type[Rows], *parts: Rows) -> Rows:
        return np.concatenate([part.as_bytes for part in parts]).view(parts[0].dtype, cls)

    @property
    def as_bytes(self) -> np.ndarray:
        """The records as plain bytes, which NumPy copies whole, and not field by field."""
        return self.view(f"V{self.itemsize}", np.ndarray)

    def copy(self: Rows, order: Any = "C") -> Rows:
        return self.as_bytes.copy(order).view(self.dtype, type(self))

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, index: int | np.integer | tuple[int, int]) -> Row: ...
        @overload
        def __getitem__(self: Rows, index: slice | np.ndarray | list[int] | tuple[int, slice]) -> Rows: ...
        def __getitem__(self, index: object) -> object: ...

        def __iter__(self) -> Iterator[Row]: ...  # type: ignore[override]


@cache
def fields_of(kind: type) -> dict[str, Field]:
    """The fields that a record's class declares or inherits."""
    members = (item for base in reversed(kind.__mro__) for item in vars(base).items())
    return {name: member for name, member in members if isinstance(member, Field)}


class _Bytes:
    """A record's `data`, which Numba reads whenever one is passed to a kernel. NumPy's would describe every field."""

    def __get__(self, record: Any, owner: type) -> np.ndarray:
        return np.frombuffer(record, np.uint8)


@cache
def _dtype_of(kind: type[Record]) -> np.dtype:
    fields = sorted(fields_of(cast(type, kind)).items(), key=lambda item: item[0] not in kind.leading_fields)
    layout = np.dtype([(name, field.dtype) for name, field in fields], align=True)
    return np.dtype((type(kind.__name__, (kind, np.void), {"data": _Bytes()}), layout))


@cache
def _nonzero_blanks(kind: type) -> list[tuple[str, complex]]:
    return [(name, field.blank) for name, field in fields_of(kind).items() if field.blank != 0]


def _filled(kind: type, shape: int | tuple[int, ...]) -> np.ndarray:
    records = np.zeros(shape, _dtype_of(kind))
    for name, blank in _nonzero_blanks(kind):
        records[name] = blank
    return records
