"""scbd/host.h and the structs that it uses, for ctypes. A call releases the GIL."""

import ctypes as c
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ._errors import BadInputError, NoConfigurationError, RunFailedError

PREFIX = Path(__file__).parent / "native"

OK, FAILED, BAD_INPUT, NO_CONFIGURATION, IMPOSSIBLE = range(5)
CANCELLED = 130
INPUT_KINDS = {"uniform": 0, "normal": 1}
MODEL_SEEDED, MODEL_SERIAL, MODEL_BATCH_SEED = 1, 2, 4
COLUMN_NUMBERS = 0
CELLS_ORDERED, CELLS_LOGICAL, CELLS_TIME, CELLS_MIXED = 1, 2, 4, 8
CELLS_INTEGER, CELLS_REAL = 16, 32
RUN_RESUME, RUN_FORCE, RUN_SIMULATE, RUN_RECOVER = 1, 2, 4, 8
EXT_REFERENCE = b"scbd.reference/1"
EXT_OUTPUTS = b"scbd.outputs/1"
EXT_SCORES = b"scbd.scores/1"

_Texts = c.POINTER(c.c_char_p)
_Doubles = c.POINTER(c.c_double)


class _Sized(c.Structure):
    def __init__(self, **fields: object) -> None:
        super().__init__(size=c.sizeof(type(self)), **fields)


class ErrorBuffer(_Sized):
    _fields_ = [("size", c.c_uint32), ("capacity", c.c_uint32), ("message", c.c_void_p)]


class Column(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("level_count", c.c_uint32),
        ("row_count", c.c_uint64),
        ("values", _Doubles),
        ("levels", _Texts),
        ("flags", c.c_uint64),
    ]


class ModelInfo(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("parameter_count", c.c_uint32),
        ("parameter_names", _Texts),
        ("lower", _Doubles),
        ("upper", _Doubles),
        ("input_count", c.c_uint32),
        ("input_kind", c.c_uint32),
        ("flags", c.c_uint32),
        ("output_count", c.c_uint32),
        ("observation_count", c.c_uint64),
        ("calls_per_point", c.c_uint64),
        ("covariate_count", c.c_uint64),
    ]


class Context(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("column_count", c.c_uint32),
        ("column_names", _Texts),
        ("column_kinds", c.POINTER(c.c_uint32)),
        ("unused", c.c_void_p * 10),  # From `options` to `open_conditional_simulator`.
        ("covariate_names", _Texts),
        ("covariates", c.POINTER(c.POINTER(Column))),
        ("covariate_count", c.c_uint32),
        ("failures", c.c_uint32),
        ("helpers", c.c_void_p * 2),  # `prior_range` and `open_simulated_table`.
        ("output_names", _Texts),
        ("outputs", c.POINTER(c.POINTER(Column))),
        ("output_count", c.c_uint64),
    ]


class Batch(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("count", c.c_uint64),
        ("stride", c.c_uint64),
        ("theta", c.c_void_p),
        ("inputs", c.c_void_p),
        ("seeds", c.c_void_p),
        ("covariates", c.c_void_p),
    ]


_Error = c.POINTER(ErrorBuffer)
Create = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.POINTER(Context), c.POINTER(c.c_void_p), _Error)
Describe = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.POINTER(ModelInfo), _Error)
Evaluate = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p, c.POINTER(Batch), c.c_void_p, _Error)
Destroy = c.CFUNCTYPE(None, c.c_void_p)
Extension = c.CFUNCTYPE(c.c_void_p, c.c_void_p, c.c_char_p)
ReferenceLoss = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.c_void_p, c.c_void_p, _Doubles, _Error)
RowScores = c.CFUNCTYPE(
    c.c_int32, c.c_void_p, c.c_void_p, c.c_void_p, c.c_uint64, c.c_void_p, c.c_void_p, _Error
)


class ModelTable(_Sized):
    """scbd_loss, and scbd_simulator, which has the same layout."""

    _fields_ = [
        ("size", c.c_uint32),
        ("name", c.c_char_p),
        ("summary", c.c_char_p),
        ("options_schema", c.c_char_p),
        ("user", c.c_void_p),
        ("create", Create),
        ("describe", Describe),
        ("evaluate", Evaluate),
        ("destroy", Destroy),
        ("create_workspace", c.c_void_p),
        ("destroy_workspace", c.c_void_p),
        ("extension", Extension),
    ]


class Reference(_Sized):
    _fields_ = [("size", c.c_uint32), ("loss", ReferenceLoss)]


class Scores(_Sized):
    _fields_ = [("size", c.c_uint32), ("row_scores", RowScores), ("row_counts", c.c_void_p)]


class OutputsInfo(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("count", c.c_uint32),
        ("names", _Texts),
        ("calls", c.c_uint64),
    ]


DescribeOutputs = c.CFUNCTYPE(
    c.c_int32, c.c_void_p, c.POINTER(Batch), c.POINTER(OutputsInfo), _Error
)


class Outputs(_Sized):
    _fields_ = [("size", c.c_uint32), ("describe", DescribeOutputs)]


class Predictive(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("column_count", c.c_uint32),
        ("column_names", _Texts),
        ("row_count", c.c_uint64),
        ("values", _Doubles),
        ("levels", c.POINTER(_Texts)),
    ]


class Progress(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("stage", c.c_char_p),
        ("share", c.c_double),
        ("ess", c.c_double),
        ("note", c.c_char_p),
    ]


OnProgress = c.CFUNCTYPE(None, c.c_void_p, c.POINTER(Progress))
OnWarning = c.CFUNCTYPE(None, c.c_void_p, c.c_char_p, c.c_char_p)


class RunOptions(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("flags", c.c_uint32),
        ("json", c.c_char_p),
        ("folder", c.c_char_p),
        ("path", c.c_char_p),
        ("overrides", _Texts),
        ("output_folder", c.c_char_p),
        ("threads", c.c_uint32),
        ("user", c.c_void_p),
        ("progress", OnProgress),
        ("warning", OnWarning),
    ]


class Chain(_Sized):
    _fields_ = [
        ("size", c.c_uint32),
        ("parameter_count", c.c_uint32),
        ("parameter_names", _Texts),
        ("draw_count", c.c_uint64),
        ("values", _Doubles),
        ("signs", c.POINTER(c.c_int8)),
        ("log_density", _Doubles),
    ]


def _load() -> c.CDLL:
    try:
        loaded = c.CDLL(str(PREFIX / "lib/libscbd.so.1"))
    except OSError as error:
        raise ImportError(
            f"scbd cannot load its native library: {error}. A build by pip needs the system's "
            "libraries that it was built with; the wheel of `make wheel` needs none. On Debian or "
            "Ubuntu: apt-get install libtbb-dev libfmt-dev libhwy-dev libminizip-dev "
            "libutf8proc-dev"
        ) from error
    loaded.scbd_version.restype = c.c_char_p
    loaded.scbd_host_destroy.restype = None
    loaded.scbd_run_destroy.restype = None
    return loaded


library = _load()


def version() -> str:
    return decode(library.scbd_version())


def encode(text: str | os.PathLike[str]) -> bytes:
    encoded = os.fspath(text).encode(errors="surrogateescape")
    if b"\0" in encoded:
        raise BadInputError(f"{text!r} holds a zero byte.")
    return encoded


def decode(text: bytes | None) -> str:
    return (text or b"").decode(errors="replace")


def texts(items: Iterable[str]) -> c.Array[c.c_char_p]:
    """An array of C strings that ends with a null."""
    encoded = [encode(item) for item in items]
    return (c.c_char_p * (len(encoded) + 1))(*encoded)


def call(name: str, *arguments: object) -> None:
    """Calls a function that returns a status, and raises unless that is OK."""
    message = c.create_string_buffer(8192)
    error = ErrorBuffer(capacity=len(message), message=c.addressof(message))
    status = getattr(library, name)(*arguments, c.byref(error))
    if status != OK:
        kinds = {BAD_INPUT: BadInputError, NO_CONFIGURATION: NoConfigurationError}
        raise kinds.get(status, RunFailedError)(decode(message.value))


def fail(error: Any, text: str) -> int:
    """scbd_fail, for a callback."""
    if error and error[0].capacity > 0:
        message = text.encode(errors="replace")[: error[0].capacity - 1] + b"\0"
        c.memmove(error[0].message, message, len(message))
    return FAILED
