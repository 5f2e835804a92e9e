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
        if hasattr(np.ndarray, name):
            raise TypeError(f"{owner.__name__}.{name} would hide an attribute of NumPy's arrays")
        self.name = name

    @overload
    def __get__(self, holder: Table, owner: type) -> np.ndarray: ...  # type: ignore[overload-overlap]
    @overload
    def __get__(self, holder: Record, owner: type) -> Value: ...
    def __get__(self, holder: Table | Record, owner: type) -> object:
        return (np.asarray(holder) if isinstance(holder, Table) else holder)[self.name]  # type: ignore[index]

    @overload
    def __set__(self, holder: Table, value: Value | np.ndarray) -> None: ...
    @overload
    def __set__(self, holder: Record, value: Value) -> None: ...
    def __set__(self, holder: Table | Record, value: Any) -> None:
        (np.asarray(holder) if isinstance(holder, Table) else holder)[self.name] = value  # type: ignore[index]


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
        return cast(Row, _filled(cls, 1)[0])

    if TYPE_CHECKING:

        def copy(self: Row, order: Any = ...) -> Row: ...


class Table(np.ndarray, Generic[Row]):
    """An array of records. Subclass the record's class first, and this second."""

    @classmethod
    def blank(cls: type[Rows], shape: int | tuple[int, ...]) -> Rows:
        """Records that hold each field's blank value. Pages that are all zeros take no memory until they are used."""
        return _filled(cls.__bases__[0], shape).view(cls)

    @classmethod
    def joined(cls: type[Rows], *parts: Rows, axis: int = 0) -> Rows:
        return np.concatenate(parts, axis, dtype=parts[0].dtype).view(cls)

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


@cache
def _dtype_of(kind: type[Record]) -> np.dtype:
    fields = sorted(fields_of(cast(type, kind)).items(), key=lambda item: item[0] not in kind.leading_fields)
    layout = np.dtype([(name, field.dtype) for name, field in fields], align=True)
    return np.dtype((type(kind.__name__, (kind, np.void), {}), layout))


def _filled(kind: type, shape: int | tuple[int, ...]) -> np.ndarray:
    records = np.zeros(shape, _dtype_of(kind))
    for name, field in fields_of(kind).items():
        if field.blank != 0:
            records[name] = field.blank
    return records
