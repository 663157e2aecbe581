"""The columns that a simulator is given, and those that its outputs stand for."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from ._errors import BadInputError, RunFailedError
from ._tables import OwnType, is_missing, named_columns

Floats = NDArray[np.float64]


def _folded(text: str) -> str:
    return text.strip().casefold()


def _find(name: str, known: Sequence[str]) -> int | None:
    """The place of this name, or else of the only one that differs in case and outer spaces."""
    if name in known:
        return known.index(name)
    alike = [place for place, other in enumerate(known) if _folded(other) == _folded(name)]
    return alike[0] if len(alike) == 1 else None


@dataclass(frozen=True)
class Column:
    name: str
    labels: tuple[str, ...] = ()
    ordered: bool = False
    logical: bool = False
    own_type: OwnType = OwnType()

    @classmethod
    def from_host(cls, name: str, column: native.Column, own_type: OwnType) -> "Column":
        labels = tuple(native.decode(text) for text in column.levels[: column.level_count])
        ordered, logical = column.flags & native.CELLS_ORDERED, column.flags & native.CELLS_LOGICAL
        return cls(name, labels, bool(ordered), bool(logical), own_type)

    @property
    def lacks_numbers(self) -> bool:
        return bool(self.labels) and not self.ordered

    def levels_advice(self, *more: str) -> str:
        shown = json.dumps({self.name: [*self.labels[:24], *more]}, ensure_ascii=False)
        return (
            "list its labels in the order of their numbers 0, 1, ..., as in "
            f'options={{"levels": {shown}}}'
        )

    def in_own_type(self, values: Floats) -> NDArray[Any]:
        if self.logical:
            return values.astype(bool)
        if self.labels:
            return np.asarray(np.array(self.labels)[values.astype(np.intp)])
        return self.own_type.restore(values)

    def to_numbers(self, returned: Any) -> Floats:
        """One output of a simulator, with its labels as the host numbers them."""
        cells = np.asarray(returned)
        if cells.dtype.kind in "biuf":
            if self.lacks_numbers and not np.isnan(cells).all():
                raise BadInputError(
                    f'column "{self.name}" holds text, which has no natural number, but the '
                    f"simulator returned numbers for it. Return labels, or {self.levels_advice()}."
                )
            return cells.astype(np.float64)
        if cells.dtype.kind not in "OUST":
            raise RunFailedError(f'the simulator returned {cells.dtype} for column "{self.name}".')
        items = cells.tolist()
        numbers = {item: self._number(item) for item in set(items)}
        return np.array([numbers[item] for item in items])

    def _number(self, cell: Any) -> float:
        if is_missing(cell):
            return np.nan
        label = native.decode(cell) if isinstance(cell, bytes) else str(cell)
        if (place := _find(label, self.labels)) is not None:
            return place
        if _folded(label) in ("false", "true") and not self.lacks_numbers:
            return _folded(label) == "true"
        if self.lacks_numbers or (self.labels and isinstance(cell, str | bytes)):
            raise BadInputError(
                f'the simulator returned {cell!r} for column "{self.name}", which holds only '
                f"{list(self.labels)}. Spell them alike. If the data happen to lack that label, "
                f"{self.levels_advice(label)}."
            )
        try:
            return float(cell)
        except (TypeError, ValueError):
            advice = f" If that is a label, {self.levels_advice(label)}." * isinstance(cell, str)
            raise RunFailedError(
                f'the simulator must return real numbers for column "{self.name}", not {cell!r}.'
                + advice
            ) from None


def output_names(returned: Any) -> list[str] | None:
    """Of a frame, dict or structured array. The 0, 1, ... of a frame's default are no names."""
    structured = getattr(getattr(returned, "dtype", None), "names", None)
    if not (structured or isinstance(returned, Mapping) or hasattr(returned, "columns")):
        return None
    names = [name for name, _ in named_columns(returned)]
    return None if names == list(range(len(names))) else [str(name) for name in names]


def _pair(names: list[str], columns: Sequence[Column]) -> list[int]:
    """For each column, the place of its output."""
    wanted = [column.name for column in columns]
    places = [place for name in wanted if (place := _find(name, names)) is not None]
    if len(names) == len(wanted):
        if len(set(places)) == len(wanted):
            return places
        if all(re.fullmatch(r"V\d+", name) for name in wanted):  # The data have no names.
            return list(range(len(names)))
    raise BadInputError(
        f"the simulator returned the columns {names}, but the data's simulated columns are "
        f"{wanted}. They are paired by name. If it simulates only some of the data's columns, "
        "name them in `columns`."
    )


def paired_outputs(returned: Any, columns: Sequence[Column], points: int) -> Floats:
    """What a simulator returned, as numbers in the order of the data's columns."""
    if np.ma.is_masked(returned):
        raise RunFailedError("the simulator returned masked values.")
    if (names := output_names(returned)) is not None:
        given = [cells for _, cells in named_columns(returned)]
        places = _pair(names, columns) if columns[0].name else range(len(given))
        outputs = [np.asarray(given[place]) for place in places]
        shape: object = [np.shape(cells) for cells in given]
    else:
        array = np.asarray(returned)
        outputs = list(array.T) if array.ndim == 2 else [array]
        shape = array.shape
    if len(outputs) != len(columns) or any(cells.shape != (points,) for cells in outputs):
        wanted = (points, len(columns)) if len(columns) > 1 else (points,)
        if len(columns) > 1:
            advice = (
                f"The data's columns are {[column.name for column in columns]}. If it simulates "
                "only some of them, name those in `columns`."
            )
        elif len(outputs) > 1 and outputs[0].shape == (points,):
            advice = (
                f"The data have one column. If they are one observation of {len(outputs)} values, "
                "give them as one row, as by data.reshape(1, -1)."
            )
        else:
            advice = "A NumPy generator takes that number as `size`."
        raise RunFailedError(
            f"the simulator must return real numbers of shape {wanted}, one result for each of its "
            f"{points} points, but it returned shape {shape}. {advice}"
        )
    values = np.empty((points, len(columns)))
    for place, column in enumerate(columns):
        values[:, place] = column.to_numbers(outputs[place])
    return values
