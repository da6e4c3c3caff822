"""Arrays that stand in a spec where the server takes an id."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Upload = Callable[[Any], str]

_SET_FIELDS = {"channel.set", "design_channel.set"}
_CODEBOOK_FIELDS = {"precoding.id", "start_from"}


def with_ids(spec: object, add_set: Upload, add_codebook: Upload) -> Any:
    """A copy of `spec` in which each set and codebook has been uploaded, and is named by its id."""
    # Curves often share one large array. It is held here, so that no other object gets its id().
    uploaded: dict[tuple[int, Upload], tuple[object, str]] = {}

    def upload(add: Upload, value: object, path: str) -> str:
        if (id(value), add) not in uploaded:
            try:
                uploaded[id(value), add] = value, add(value)
            except InputError as error:
                raise InputError(f"{path}: {error.detail}", path, error.status) from None
        return uploaded[id(value), add][1]

    def visit(value: Any, path: str, names: list[str], is_given: bool) -> Any:
        ends = {".".join(names[-count:]) for count in (1, 2)}
        add = add_set if ends & _SET_FIELDS else add_codebook if ends & _CODEBOOK_FIELDS else None
        if add is not None and _is_data(value):
            if add is add_codebook and is_given:
                raise InputError(f"{path} is an array; for given, use Lab.add_precoders", path)
            return upload(add, value, path)
        if isinstance(value, list | tuple):
            return [visit(item, f"{path}[{at}]", names, is_given) for at, item in enumerate(value)]
        if not isinstance(value, Mapping):
            return value
        scheme = _at(value, "scheme") or _at(value, "precoding", "scheme")
        scheme = scheme or _at(value, "defaults", "precoding", "scheme")
        is_given = is_given if scheme is None else scheme == "given"
        copy = {}
        for key, item in value.items():
            place, steps = f"{path}.{key}" if path else str(key), str(key).split(".")
            # Its first axis could count the family's members, or belong to the only one.
            if names[-1:] == ["each"] and steps[-1] in ("set", "id", "start_from"):
                if _is_array(item):
                    raise InputError(f"{place} is an array; allowed: a list of arrays", place)
            copy[key] = visit(item, place, names + steps, is_given)
        return copy

    return visit(spec, "", [], False)


def fingerprint(array: NDArray[Any]) -> tuple[object, ...]:
    """What tells an array from any other, without keeping it."""
    return array.shape, array.dtype.str, hashlib.sha256(array.tobytes()).digest()


def _is_data(value: object) -> bool:
    contents = {"precoders", "vectors", "staged", "joint"}
    is_record = isinstance(value, Mapping) and value.keys() & contents
    return bool(is_record) or _is_array(value)


def _is_array(value: object) -> bool:
    """An array of text holds ids, and an empty one leaves its field unset."""
    if not hasattr(value, "__array__"):
        return False
    array = np.asarray(value)
    return array.dtype.kind in "biufc" and array.ndim > 0 and array.size > 0


def _at(value: Any, *names: str) -> str | None:
    for name in names:
        value = value.get(name) if isinstance(value, Mapping) else None
    return value if isinstance(value, str) else None
