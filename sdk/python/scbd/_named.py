"""The `theta` and `covariates` that a function is given, which are read by name or position."""

from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._columns import Column
from ._errors import BadInputError

Floats = NDArray[np.float64]


def _named_column(values: Floats, columns: Sequence[Column], name: str) -> Any:
    for place, column in enumerate(columns):
        if column.name == name:
            return column.in_own_type(np.asarray(values[..., place]))[()]
    raise KeyError(
        f"{name!r} is none of {[column.name for column in columns]}. A parameter needs an entry in "
        "the prior, and a covariate one in `covariates`."
    )


def _selects_rows(values: Floats, key: Any) -> bool:
    return values.ndim == 2 and not isinstance(key, tuple) and key is not None and np.ndim(key) <= 1


class NamedArray(np.ndarray):
    """An array whose last axis also has names. Whatever is computed from it is a plain array."""

    _columns: Sequence[Column] = ()

    def __getitem__(self, key: Any) -> Any:
        values = self.view(np.ndarray)
        if isinstance(key, str):
            return _named_column(values, self._columns, key)
        keeps_names = self._columns and _selects_rows(values, key)
        return named(values[key], self._columns) if keeps_names else values[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, str):
            key = (..., [column.name for column in self._columns].index(key))
        self.view(np.ndarray)[key] = value

    def __iter__(self) -> Iterator[Any]:
        return iter(self.view(np.ndarray)) if self.ndim == 1 else super().__iter__()

    def __array_wrap__(self, array: Any, _context: Any = None, _scalar: bool = False) -> Any:
        return self if array is self else np.asarray(array)[()]

    def __reduce__(self) -> Any:
        return named, (self.view(np.ndarray), self._columns)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    def copy(self, order: Any = "C") -> Any:
        return named(self.view(np.ndarray).copy(order), self._columns)


class TextCovariates:
    """Covariates among which is text without numbers. Only the others can be read by position."""

    def __init__(self, values: Floats, columns: Sequence[Column]) -> None:
        self._values = values
        self._columns = columns
        self.shape, self.ndim, self.size = values.shape, values.ndim, values.size

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return _named_column(self._values, self._columns, key)
        if _selects_rows(self._values, key):
            return TextCovariates(self._values[key], self._columns)
        places = np.broadcast_to(np.arange(len(self._columns)), self.shape)[key]
        for place in np.unique(places):
            if self._columns[place].lacks_numbers:
                self._refuse(self._columns[place])
        return self._values[key]

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        self._as_numbers()

    def _as_numbers(self, *_arguments: object, **_keywords: object) -> NoReturn:
        self._refuse(next(column for column in self._columns if column.lacks_numbers))

    __array__ = __eq__ = __ne__ = __lt__ = __gt__ = __le__ = __ge__ = __neg__ = _as_numbers
    __add__ = __sub__ = __mul__ = __matmul__ = __truediv__ = __pow__ = _as_numbers
    __radd__ = __rsub__ = __rmul__ = __rmatmul__ = __rtruediv__ = __rpow__ = _as_numbers

    @staticmethod
    def _refuse(column: Column) -> NoReturn:
        raise BadInputError(
            f'the simulator reads the covariate "{column.name}" by position, but it holds text, '
            f'which has no natural number. Read its labels as covariates["{column.name}"], or '
            f"{column.levels_advice()}."
        )


def named(values: Floats, columns: Sequence[Column]) -> Any:
    if any(column.lacks_numbers for column in columns):
        return TextCovariates(values, columns)
    array = values.view(NamedArray)
    array._columns = columns
    return array
