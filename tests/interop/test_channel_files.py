"""Channel sets in each public layout and container, and their exports."""

import gzip
import io

import numpy as np
import pytest
import requests
import scipy.io
from test_files_support import (
    Array,
    Json,
    cell,
    gaussian,
    hdf5,
    mat,
    mat73,
    npy,
    npz,
    octave,
    parts,
    refusal,
    upload,
)

H = gaussian(60, 6, 2, 8)
NARROW = H[:, :1]
RTFS = H.transpose(2, 3, 1, 0)
DEEPMIMO = H.transpose(0, 2, 3, 1)
SIONNA = H.reshape(5, 3, 4, 6, 2, 1, 8).transpose(0, 1, 4, 5, 6, 2, 3)
USERS = [{"channel": user, "loc": np.ones(3)} for user in DEEPMIMO]
CHUNKED: Json = {"compression": "gzip", "chunks": (7, 4, 2, 2)}

# A file, its query, and what it holds as S x F x R x M.
SETS = {
    "npy": (npy(H), "", H),
    "npy of three axes": (npy(H[:, 0]), "", NARROW),
    "npy of two axes": (npy(H[:, 0, 0]), "", H[:, :1, :1]),
    "npy in Fortran order, gzipped": (gzip.compress(npy(np.asfortranarray(H))), "", H),
    "npy conjugate": (npy(H.conj()), "conjugate=true", H),
    "npz": (npz(H=H, positions=np.ones((60, 3)), compressed=True), "", H),
    "npz of parts": (npz(H_real=H.real, H_imag=H.imag), "", H),
    "parts as channels": (npy(parts(H, 1).astype("f4")), "axes=scfrt", H),
    "hdf5": (hdf5({"train/csi": H.astype("c8")}), "", H),
    "hdf5 in chunks": (hdf5({"x": H}, shuffle=True, **CHUNKED), "", H),
    "mat of three axes": (mat({"H": RTFS[:, :, 0]}), "", NARROW),
    "mat cell": (mat({"H": cell(H[:, 0])}, do_compression=True), "", NARROW),
    "v7.3": (mat73({"H": RTFS}, **CHUNKED), "", H),
    "DeepMIMO": (npy(DEEPMIMO), "axes=srtf", H),
    "DeepMIMO in MATLAB": (
        mat({"set": cell([{"user": cell(USERS)}])}),
        "variable=set.user.channel",
        H,
    ),
    "Sionna": (npy(SIONNA), "axes=ssrstsf", H),
    "Sionna's uplink": (npy(SIONNA.transpose(0, 3, 4, 1, 2, 5, 6)), "axes=sstsrsf", H),
    "Sionna RT": (npy(DEEPMIMO[:, :, None, :, None]), "axes=srstsf", H),
    "QuaDRiGa": (mat({"c": {"coeff": RTFS, "fc": 3.5e9}}, do_compression=True), "", H),
    "5G Toolbox": (mat({"Hest": H.transpose(1, 0, 2, 3)}), "axes=fsrt", H),
    "5G Toolbox, one slot": (mat73({"Hest": H.transpose(1, 0, 2, 3)}), "axes=fsrts", H),
}


def export(api: str, record: Json, extension: str) -> bytes:
    return requests.get(f"{api}/channels/{record['id']}/export.{extension}").content


def scaled(array: Array) -> Array:
    return np.asarray(array / np.sqrt(np.mean(abs(array) ** 2)))


@pytest.mark.parametrize("case", SETS)
def test_each_layout_gives_the_same_set_without_a_warning(api: str, case: str) -> None:
    file, query, array = SETS[case]
    record = upload(f"{api}/channels", file, query)
    assert record["warnings"] == []
    found = np.load(io.BytesIO(export(api, record, "npy")))
    np.testing.assert_allclose(found, scaled(array), atol=1e-6)
    assert record["id"] == upload(f"{api}/channels", npy(array))["id"]


def test_exports_have_each_tools_axes_and_upload_as_the_same_set(api: str) -> None:
    record = upload(f"{api}/channels", npy(H * 1e-7))
    files = [export(api, record, extension) for extension in ("mat", "npy")]
    np.testing.assert_allclose(scipy.io.loadmat(io.BytesIO(files[0]))["H"], scaled(RTFS), atol=1e-6)
    assert [upload(f"{api}/channels", file)["id"] for file in files] == [record["id"]] * 2


def test_what_octave_saves_is_read(api: str) -> None:
    files = octave(
        {"H": RTFS}, "for f = {'-text', '-v7', '-hdf5'} save(f{1}, ['H' f{1}], 'H'); end"
    )
    assert len(files) == 4
    assert len({upload(f"{api}/channels", file)["id"] for file in files.values()}) == 1


@pytest.mark.parametrize(
    ("file", "doubt", "axes", "array"),
    [
        (npy(DEEPMIMO), "more receive than transmit", "srtf", H),
        (mat({"H": H}), "1 to 8 receive antennas", "sfrt", H),
        (mat({"H": H[:, 0, 0]}), "fewer samples than antennas", "st", H[:, :1, :1]),
        (npy(parts(H[:, 0])), "numbers are real", "srtc", NARROW),
        (npy(H.real), "numbers are real", "sfrt", H.real),
        (npy(H[..., :1]), "one transmit antenna", "sfrt", H[..., :1]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_default_is_refused_and_given_axes_are_obeyed(
    api: str, file: bytes, doubt: str, axes: str, array: Array
) -> None:
    message = refusal(f"{api}/channels", file)
    assert all(words in message for words in (doubt, "60 x ", "u user", "recipes"))
    assert message.count("axes=") == 1
    record = upload(f"{api}/channels", file, f"axes={axes}")
    found = np.load(io.BytesIO(export(api, record, "npy")))
    np.testing.assert_allclose(found, scaled(array), atol=1e-6)
