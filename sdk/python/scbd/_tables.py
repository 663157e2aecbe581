"""Hands NumPy arrays and data frames to the host as a table."""

import ctypes as c
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from ._errors import BadInputError

# As in a file.
_MISSING_TEXT = {"", "na", "nan"}


def _named_columns(data: Any) -> list[tuple[object, Any]]:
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


def _is_missing(cell: object, marks_listed: bool) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in ({""} if marks_listed else _MISSING_TEXT)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType") or bool(cell != cell)


def _encode(name: str, column: Any, marks_listed: bool) -> tuple[NDArray[np.float64], list[str]]:
    """Numbers and no levels, or positions in the levels. NaN marks a missing cell."""
    # NumPy would turn the numbers of a list into text if a single cell were text.
    array = np.asarray(column, dtype=None if hasattr(column, "dtype") else object)
    if array.ndim != 1:
        raise BadInputError(f'column "{name}" must have one dimension, not shape {array.shape}.')
    if array.dtype.kind == "c":
        raise BadInputError(f'column "{name}" holds complex numbers.')
    missing = np.zeros(len(array), dtype=bool)
    if isinstance(column, np.ma.MaskedArray):
        missing |= np.ma.getmaskarray(column)
    categorical = str(getattr(column, "dtype", "")) == "category"
    if array.dtype.kind in "biuf" and not categorical:
        return np.where(missing, np.nan, array.astype(np.float64)), []

    missing |= np.array([_is_missing(cell, marks_listed) for cell in array], dtype=bool)
    cells = array[~missing]
    values = np.full(len(array), np.nan)
    is_number = [isinstance(cell, Real | Decimal | np.bool_) for cell in cells]
    # The host makes numbers of a mixed column once it has taken out the marks that are listed.
    numeric = all(is_number) if marks_listed else any(is_number)
    if array.dtype.kind == "O" and not categorical and numeric:
        if not all(is_number):
            row = np.flatnonzero(~missing)[is_number.index(False)]
            raise BadInputError(
                f'column "{name}" mixes numbers and text: row {row + 1} is {array[row]!r}. '
                "If that marks a missing cell, list it in loss.missing_marks."
            )
        values[~missing] = cells.astype(np.float64)
        return values, []
    labels = [native.decode(cell) if isinstance(cell, bytes) else str(cell) for cell in cells]
    levels: dict[str, int] = {}
    values[~missing] = [levels.setdefault(label.strip(), len(levels)) for label in labels]
    return values, list(levels)


def add_table(host: c.c_void_p, table_name: str, data: object, marks_listed: bool) -> None:
    named = [(str(name), column) for name, column in _named_columns(data)]
    encoded = [_encode(name, column, marks_listed) for name, column in named]
    columns = [
        native.Column(
            level_count=len(levels),
            row_count=len(values),
            values=values.ctypes.data_as(c.POINTER(c.c_double)),
            levels=native.texts(levels),
        )
        for values, levels in encoded
    ]
    native.call(
        "scbd_host_add_table",
        host,
        native.encode(table_name),
        native.texts(name for name, _ in named),
        (c.POINTER(native.Column) * len(columns))(*map(c.pointer, columns)),
        c.c_uint32(len(columns)),
    )
