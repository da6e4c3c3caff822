"""Files as SciPy, NumPy, h5py and Octave write them, for the tests that upload them."""

import io
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pytest
import requests
import scipy.io

Array = np.ndarray[Any, Any]
Json = dict[str, Any]


def gaussian(*shape: int) -> Array:
    """Complex entries of three decimals, which text keeps exactly."""
    parts = np.random.default_rng(shape).standard_normal((2, *shape)).round(3)
    return np.asarray(parts[0] + 1j * parts[1])


def parts(array: Array, axis: int = -1) -> Array:
    return np.stack([array.real, array.imag], axis)


def npy(array: Array, **options: Any) -> bytes:
    file = io.BytesIO()
    np.lib.format.write_array(file, array, **options)
    return file.getvalue()


def npz(*arrays: Array, compressed: bool = False, **named: Any) -> bytes:
    file = io.BytesIO()
    (np.savez_compressed if compressed else np.savez)(file, *arrays, **named)
    return file.getvalue()


def mat(variables: Json, **options: Any) -> bytes:
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue()


def cell(items: Any) -> Array:
    array = np.empty((1, len(items)), object)
    for at, item in enumerate(items):
        array[0, at] = item
    return array


def hdf5(datasets: Json, libver: str = "earliest", **options: Any) -> bytes:
    file = io.BytesIO()
    with h5py.File(file, "w", libver=libver) as root:
        for name, data in datasets.items():
            root.create_dataset(name, data=data, **(options if np.ndim(data) else {}))
    return file.getvalue()


def mat73(variables: Json, **options: Any) -> bytes:
    """HDF5 laid out as MATLAB's -v7.3. A list is a cell array, and a dict a struct."""

    def write(group: Any, name: str, value: Any) -> Any:
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(node, field, inner)
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            items = [[write(store, str(len(store)), item).ref] for item in value]
            node, kind = group.create_dataset(name, data=items, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            units = np.frombuffer(value.encode("utf-16-le"), "<u2")
            node, kind = group.create_dataset(name, data=units[:, None]), "char"
        else:
            data = np.ascontiguousarray(np.atleast_2d(value).T)
            if np.iscomplexobj(data):
                data = data.view([("real", data.real.dtype), ("imag", data.real.dtype)])
            node, kind = group.create_dataset(name, data=data, **options), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in variables.items():
            write(root, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + file.getvalue()[128:]


def octave(variables: Json, script: str) -> dict[str, bytes]:
    """The files that `script` writes, by name, once `variables` are loaded."""
    program = shutil.which("octave-cli") or pytest.skip("Octave is not installed")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "given.mat").write_bytes(mat(variables))
        command = [program, "--norc", "--no-history", "--eval", f"load given.mat; {script}"]
        subprocess.run(command, cwd=folder, check=True)
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def upload(url: str, file: bytes | str, query: str = "") -> Json:
    reply = requests.post(f"{url}?{query}", data=file.encode() if isinstance(file, str) else file)
    assert reply.status_code == 201, reply.text
    return dict(reply.json())


def refusal(url: str, file: bytes | str, query: str = "") -> str:
    reply = requests.post(f"{url}?{query}", data=file.encode() if isinstance(file, str) else file)
    assert reply.status_code in (400, 422), reply.text[:500]
    return str(reply.json()["detail"])


def precoders_of(codebook: Json) -> Array:
    return np.asarray(np.array(codebook["precoders"]) @ [1, 1j])


def holds(codebook: Json, array: Array, tolerance: float = 1e-6) -> bool:
    """Whether `codebook` is K x N x L or K x N `array`, scaled."""
    expected = np.atleast_3d(array)
    expected = expected / np.linalg.norm(expected, axis=(1, 2), keepdims=True)
    found = precoders_of(codebook) / np.sqrt(expected.shape[1])
    return found.shape == expected.shape and np.allclose(found, expected, 0, tolerance)


def is_settled(api: str, file: bytes | str, cause: str, query: str, array: Array) -> bool:
    """Whether `file` is refused for `cause`, and is read as `array` with `query`."""
    assert cause in refusal(f"{api}/codebooks", file)
    return holds(upload(f"{api}/codebooks", file, query), array)
