"""Hands NumPy arrays and data frames to the host as a table."""

import ctypes as c
import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from ._errors import BadInputError

Floats = NDArray[np.float64]
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


@dataclass(frozen=True)
class OwnType:
    """What a column was, where the host holds it as numbers."""

    integer: bool = False
    numerals: tuple[str, ...] = ()  # The labels of a categorical, such as "1" and "2".

    def restore(self, values: Floats) -> NDArray[Any]:
        if self.numerals:
            labels = {float(label): label for label in self.numerals}
            return np.array([labels[value] for value in values.flat]).reshape(values.shape)
        return values.astype(np.int64) if self.integer else values


@dataclass(frozen=True)
class Categorical:
    """A column whose categories have a declared order."""

    cells: NDArray[Any]
    categories: list[Any]


@dataclass
class _Encoded:
    values: Floats  # Numbers, or positions in `levels`. NaN marks a missing cell.
    levels: list[str] = field(default_factory=list)
    flags: int = 0
    own_type: OwnType = field(default_factory=OwnType)


def named_columns(data: Any) -> list[tuple[object, Any]]:
    if isinstance(data, Mapping):
        return list(data.items())
    if hasattr(data, "columns"):
        # By position where the frame allows it, since two columns may share a name.
        if hasattr(data, "items"):
            return list(data.items())
        return [(name, data[name]) for name in getattr(data, "column_names", data.columns)]
    if getattr(data, "name", None) is not None and np.ndim(data) == 1:
        return [(data.name, data)]
    array = np.asanyarray(data) if isinstance(data, np.ndarray) else np.array(data, dtype=object)
    if array.dtype.names:
        return [(name, array[name]) for name in array.dtype.names]
    if array.ndim not in (1, 2):
        raise BadInputError(
            "data must be a data frame, a dict of columns, or an array with one or two "
            f"dimensions, not {type(data).__name__} of shape {array.shape}."
        )
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    columns = [array] if array.ndim == 1 else list(array.T)
    return [(f"V{position + 1}", column) for position, column in enumerate(columns)]


def is_missing(cell: object) -> bool:
    """By its type. The host decides which texts are missing."""
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(cell, Real | Decimal | np.generic) and bool(cell != cell)


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal | np.bool_) and not isinstance(cell, np.timedelta64)


def _label(cell: object) -> str:
    return (native.decode(cell) if isinstance(cell, bytes) else str(cell)).strip()


def _declared_categories(column: Any, from_pandas: bool) -> list[Any] | None:
    """In the order that the user gave them. An order of first appearance is no such thing."""
    dtype = getattr(column, "dtype", None)
    if str(dtype) == "category" or type(dtype).__name__ == "Enum":  # pandas, or Polars.
        return list(dtype.categories)  # type: ignore[union-attr]
    if not hasattr(getattr(column, "type", None), "index_type"):
        return None
    whole = column.combine_chunks() if hasattr(column, "combine_chunks") else column
    categories: list[Any] = [cell for cell in whole.dictionary.to_pylist() if cell is not None]
    appearing = [cell for cell in dict.fromkeys(whole.to_pylist()) if cell is not None]
    return categories if column.type.ordered or from_pandas or categories != appearing else None


def _cells(column: Any) -> NDArray[Any]:
    arrow_type = getattr(column, "type", None)
    if hasattr(arrow_type, "index_type"):  # As an array, its nulls would become the last category.
        column = column.cast(column.type.value_type)
    # NumPy would turn the numbers of a list into text if a single cell were text.
    typed = hasattr(column, "dtype") or arrow_type is not None
    return np.asarray(column, dtype=None if typed else object)


def _encode_cells(cells: list[Any], categories: list[Any] | None) -> _Encoded:
    present = [not is_missing(cell) for cell in cells]
    kept = [cell for cell, keep in zip(cells, present, strict=True) if keep]
    examples = list({type(cell): cell for cell in kept}.values())
    if examples and all(isinstance(cell, bool | np.bool_) for cell in examples):
        categories, flags = None, native.CELLS_LOGICAL
    elif any(isinstance(cell, _TIMES) or type(cell).__name__ == "Period" for cell in examples):
        flags = native.CELLS_TIME
    else:
        flags = 0
    numbers = [_is_number(cell) for cell in examples]
    own_type = OwnType(integer=all(isinstance(cell, int | np.integer) for cell in examples))
    values = np.full(len(cells), np.nan)
    if categories is None and all(numbers):
        values[present] = np.array(kept, dtype=np.float64)
        return _Encoded(values, [], flags, own_type)

    levels = {
        label: place for place, label in enumerate(dict.fromkeys(map(_label, categories or ())))
    }
    values[present] = [levels.setdefault(_label(cell), len(levels)) for cell in kept]
    if categories is not None:
        flags |= native.CELLS_ORDERED
        if not any(numbers):
            own_type = OwnType(numerals=tuple(filter(is_numeral, levels)))
        else:
            flags |= native.CELLS_REAL
    elif any(numbers):
        flags |= native.CELLS_MIXED
    return _Encoded(values, list(levels), flags, own_type)


def is_numeral(label: str) -> bool:
    try:
        return bool(np.isfinite(float(label)))
    except ValueError:
        return False


def _encode(name: str, column: Any, from_pandas: bool) -> _Encoded:
    if isinstance(column, Categorical):
        return _encode_cells(column.cells.tolist(), column.categories)
    categories = _declared_categories(column, from_pandas)
    array = _cells(column)
    if array.ndim != 1:
        raise BadInputError(f'column "{name}" must have one dimension, not shape {array.shape}.')
    kind = array.dtype.kind
    if kind == "c":
        raise BadInputError(f'column "{name}" holds complex numbers.')
    if kind in "biuf" and categories is None:
        flags = native.CELLS_LOGICAL if kind == "b" else 0
        encoded = _Encoded(array.astype(np.float64), [], flags, OwnType(integer=kind in "iu"))
    else:
        if categories is not None and kind == "f":  # A missing cell has made floats of them.
            own = {category: category for category in categories}
            array = np.array([own.get(cell) for cell in array.tolist()], dtype=object)
        encoded = _encode_cells(list(array) if kind in "mM" else array.tolist(), categories)
    if isinstance(column, np.ma.MaskedArray):
        encoded.values[np.ma.getmaskarray(column)] = np.nan
    return encoded


def add_table(host: c.c_void_p, table_name: str, data: object) -> dict[str, OwnType]:
    from_pandas = bool(getattr(getattr(data, "schema", None), "pandas_metadata", None))
    names, encoded = [], []
    for name, column in named_columns(data):
        names.append(str(name).strip())
        encoded.append(_encode(str(name), column, from_pandas))
    columns = [
        native.Column(
            level_count=len(each.levels),
            row_count=len(each.values),
            values=each.values.ctypes.data_as(c.POINTER(c.c_double)),
            levels=native.texts(each.levels),
            flags=each.flags | native.CELLS_INTEGER * each.own_type.integer,
        )
        for each in encoded
    ]
    native.call(
        "scbd_host_add_table",
        host,
        native.encode(table_name),
        native.texts(names),
        (c.POINTER(native.Column) * len(columns))(*map(c.pointer, columns)),
        c.c_uint32(len(columns)),
    )
    return {name: each.own_type for name, each in zip(names, encoded, strict=True)}
