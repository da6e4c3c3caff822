"""Python's and NumPy's values as the server takes them: JSON for specs, `.npy` for arrays."""

import io
import json
import math
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError

Json = dict[str, Any]
FilePath = str | os.PathLike[str]

_PIECE_BYTES = 1 << 20
CODEBOOK_FACTS = ("name", "encoder", "trained_on", "designed_for")
_CODEBOOK_FIELDS = ("precoders", "vectors", "staged", "joint", *CODEBOOK_FACTS)


@dataclass(frozen=True)
class Body:
    """A request's body, which can be sent again."""

    length: int
    pieces: Callable[[], Iterable[bytes]]

    @classmethod
    def of(cls, data: bytes) -> "Body":
        return cls(len(data), lambda: [data])


def json_body(value: object) -> Body:
    return Body.of(json.dumps(plain(value)).encode())


def plain(value: object, path: str = "", lists: int = 0) -> Any:
    """`value` in JSON's own types. It is at `path`, directly inside that many `lists`."""
    if value is np.ma.masked:
        raise _refusal(path, "is masked; allowed: a value")
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return _finite(value, path)
    if isinstance(value, numbers.Complex):
        parts = [_finite(value.real, path), _finite(value.imag, path)]
        if lists >= 2:
            return parts
        # Outside a matrix, [re, im] would be read as a list of two values.
        if value.imag != 0:
            raise _refusal(path, f"is {value}; only the entries of a matrix may be complex")
        return parts[0]
    if isinstance(value, Mapping):
        return {
            str(key): plain(item, f"{path}.{key}" if path else str(key))
            for key, item in value.items()
        }
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        array = value if np.ma.isMaskedArray(value) else np.asarray(value)
        assert isinstance(array, np.ndarray)
        return plain(list(array) if array.ndim else array[()], path, lists)
    if isinstance(value, Sequence) and not isinstance(value, bytes | bytearray):
        return [plain(item, f"{path}[{at}]", lists + 1) for at, item in enumerate(value)]
    raise _refusal(
        path, f"is a {type(value).__name__}; allowed: a number, text, a list, an array or a dict"
    )


def _finite(value: Any, path: str) -> float:
    # Going through its shortest digits keeps a float32's 0.04 from becoming 0.0399999991.
    number = float(str(value) if isinstance(value, np.float32 | np.float16) else value)
    if not math.isfinite(number):
        raise _refusal(path, f"is {number}; allowed: a finite number")
    return number


def _refusal(path: str, complaint: str) -> InputError:
    return InputError(f"{path or 'the spec'} {complaint}", path or None)


def option_text(name: str, value: object) -> str:
    """An option as a query or a flag spells it. A list has commas, and None in it is left empty."""

    def spell(item: object) -> str:
        if isinstance(item, list):
            return ",".join(map(spell, item))
        return item if isinstance(item, str) else "" if item is None else json.dumps(item)

    return spell(plain(value, name))


def upload_body(source: ArrayLike | FilePath) -> Body:
    """A file as it is, or an array as `.npy`. Neither is ever copied whole."""
    if isinstance(source, bytes):
        return Body.of(source)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        # Opening it now keeps a fault of the file's from being taken for one of the network's.
        with path.open("rb") as file:
            return Body(os.fstat(file.fileno()).st_size, lambda: _file_pieces(path))
    return _array_body(source)


def codebook_body(source: ArrayLike | FilePath | Mapping[str, Any]) -> Body:
    """An array, a file, tables by name, or a record without what the server works out again."""
    if not isinstance(source, Mapping):
        return upload_body(source)
    if "a_bits" in source or "signatures" in source:
        archive = io.BytesIO()
        np.savez(archive, **source)
        return Body.of(archive.getvalue())
    record = {name: source[name] for name in _CODEBOOK_FIELDS if name in source}
    for name in "precoders", "vectors":
        # In JSON, the two layers of a real array would be read as real and imaginary parts.
        if isinstance(array := record.get(name), np.ndarray) and array.ndim < 4:
            record[name] = array + 0j
    return json_body(record)


def _file_pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while piece := file.read(_PIECE_BYTES):
            yield piece


def _array_body(source: ArrayLike) -> Body:
    if np.ma.is_masked(source):
        raise InputError("the array has masked entries; fill them, or leave them out")
    try:
        array = np.asarray(source)
    except ValueError as error:
        raise InputError(f"the entries do not form an array: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"the array holds {array.dtype}; allowed: real or complex numbers")
    is_single = array.dtype.char in "fF"
    kinds = ("<c8", "<c16") if array.dtype.kind == "c" else ("<f4", "<f8")
    dtype = np.dtype(kinds[0] if is_single else kinds[1])
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": dtype.str, "fortran_order": False, "shape": array.shape}
    )

    def pieces() -> Iterator[bytes]:
        yield header.getvalue()
        for piece in np.nditer(
            array,
            flags=["external_loop", "buffered", "zerosize_ok"],
            op_dtypes=[dtype],
            order="C",
            casting="same_kind",
            buffersize=_PIECE_BYTES // dtype.itemsize,
        ):
            yield np.asarray(piece).tobytes()

    return Body(header.tell() + array.size * dtype.itemsize, pieces)
