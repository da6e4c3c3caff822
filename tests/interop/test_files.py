"""Codebooks in the containers that SciPy, NumPy, h5py and Octave write, and back."""

import gzip
import io
import json
import struct

import numpy as np
import pytest
import requests
import scipy.io
import scipy.sparse
from test_files_support import (
    Array,
    cell,
    gaussian,
    hdf5,
    holds,
    is_settled,
    mat,
    mat73,
    npy,
    npz,
    octave,
    parts,
    precoders_of,
    refusal,
    upload,
)

P = gaussian(8, 4, 2)
W = gaussian(16, 4)
NLK = P.transpose(1, 2, 0)
R = 0.5 ** abs(np.arange(4) - np.arange(4)[:, None])
SIGNS = np.sign(W.real) * 3
UNIT = W[:4] / np.linalg.norm(W[:4], axis=1, keepdims=True)
WIDE = gaussian(4, 64)
LONG = np.exp(1j * gaussian(6, 128).real)
SQUARE = gaussian(12, 4, 4)
SQUARE /= np.linalg.norm(SQUARE, axis=(1, 2), keepdims=True)
LARGEST = gaussian(2048, 32, 8)
BESIDE = {"note": "x", "n": 3, "axis": np.arange(16), "s": {"a": 1}, "big": np.ones((999, 999))}
STRUCTS = np.array([(p, k) for k, p in enumerate(P)], [("W", object), ("index", object)])
ENCODER = {"rho": 0.04, "eta": 2.5}


def big_endian_mat(array: Array) -> bytes:
    """SciPy writes only the machine's byte order. Its reader confirms this file."""

    def element(kind: int, data: bytes) -> bytes:
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    head = element(6, struct.pack(">II", 0x806, 0)) + element(5, struct.pack(">3i", *array.shape))
    halves = [element(9, part.astype(">f8").tobytes("F")) for part in (array.real, array.imag)]
    variable = element(14, head + struct.pack(">HH4s", 1, 1, b"P") + b"".join(halves))
    file = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + variable
    assert np.array_equal(scipy.io.loadmat(io.BytesIO(file))["P"], array)
    return file


# A file, its query, and what it holds. None of these may get a warning.
CLEAN: dict[str, tuple[bytes | str, str, Array]] = {
    "npy": (npy(P), "", P),
    "npy version 3": (npy(P, version=(3, 0)), "", P),
    "npy Fortran order": (npy(np.asfortranarray(P)), "", P),
    "npy big-endian single": (npy(P.astype(">c8")), "", P),
    "npy real": (npy(P.real.astype("<f4")), "parts=none", P.real),
    "npy half": (npy(parts(W).astype("f2")), "axes=knc", parts(W).astype("f2") @ [1, 1j]),
    "npy integers": (npy(SIGNS.astype(">i2")), "", SIGNS),
    "npy records": (npy(W.view([("re", "f8"), ("im", "f8")])), "", W),
    "npy turned": (npy(WIDE / np.linalg.norm(WIDE, axis=0)), "", WIDE.T),
    "npy square, of unit rows": (npy(UNIT), "", UNIT),
    "npy flat": (npy(W.ravel()), "rows=4", W),
    "npy two counts": (npy(P.reshape(2, 4, 4, 2)), "", P),
    "npy conjugate": (npy(P.conj()), "conjugate=true", P),
    "npy square with axes": (npy(W[:4].T), "axes=nk", W[:4]),
    "npy parts first": (npy(parts(P, 0)), "axes=cknl", P),
    "npy alternating": (npy(P.view(float)), "parts=alternating", P),
    "npy halves": (npy(np.hstack([W.real, W.imag])), "parts=halves", W),
    "npy halves below": (npy(np.vstack([W.real, W.imag])), "parts=halves&rows=4", W),
    "npy of 2": (npy(W[:2, :2]), "axes=kn", W[:2, :2]),
    "npy of 351": (npy(gaussian(351, 7)), "", gaussian(351, 7)),
    "npy largest": (npy(LARGEST.astype("c8")), "", LARGEST),
    "npy gzipped": (gzip.compress(npy(P)), "", P),
    "npy of unit rows": (npy(W[:, None] / np.linalg.norm(W, axis=1)[:, None, None]), "", W),
    "npy in MATLAB's order": (npy(W.T[:, None]), "", W),
    "few beams in NumPy's order in a .mat": (mat({"W": LONG[..., None]}), "", LONG),
    "phases in degrees": (npz(phases_deg=np.angle(W, True)), "", W / abs(W)),
    "phases in radians": (mat({"W_phase_rad": np.angle(W.T)}), "", W / abs(W)),
    "npz": (npz(P), "", P),
    "npz with others": (npz(codebook=P, R=R, snr=np.arange(9), note="x", compressed=True), "", P),
    "npz of parts": (npz(W_real=W.real, W_imag=W.imag), "", W),
    "npz of each precoder": (npz(*P), "", P),
    "mat": (mat({"P": NLK}), "", P),
    "mat with others": (mat(BESIDE | {"W": NLK, "z": 1.0}, do_compression=True), "", P),
    "mat single": (mat({"P": NLK.astype("c8")}), "", P),
    "mat integers": (mat({"W": SIGNS.T.astype("i1")}), "", SIGNS),
    "mat big-endian": (big_endian_mat(NLK), "", P),
    "mat level 4": (mat({"W": W.T, "n": 4}, format="4"), "", W),
    "mat in NumPy's order": (mat({"W": P}), "rows=4", P),
    "mat two counts": (mat({"W": NLK.reshape(4, 2, 2, 4, order="F")}), "", P),
    "mat beside a correlation": (mat({"X": NLK[..., :6], "C": R}), "", P[:6]),
    "mat cell": (mat({"A": R, "lte": cell(P)}, do_compression=True), "", P),
    "mat cell of rows": (mat({"W": cell(W)}), "", W),
    "mat cell of ranks": (mat({"W": cell([W.T, NLK])}), "variable=W{2}", P),
    "mat struct": (mat({"a": {"b": {"W": NLK, "R": R}, "n": 4}}), "", P),
    "mat struct field": (mat({"a": {"b": NLK, "c": W.T}}), "variable=a.b", P),
    "mat structs": (mat({"table": STRUCTS}), "", P),
    "mat of parts": (mat({"W": {"re": NLK.real, "im": NLK.imag}}), "", P),
    "v7.3": (mat73({"W": NLK, "note": "x"}, compression="gzip"), "", P),
    "v7.3 cell": (mat73({"R": R, "s": {"precoders": list(P)}}), "", P),
    "hdf5": (hdf5({"run/W": P, "run/snr": 3.0}), "", P),
    "hdf5 by path": (hdf5({"a/x": P, "a/y": W}), "variable=/a/y", W),
    "hdf5 lzf": (hdf5({"W": P}, compression="lzf", chunks=(3, 3, 1)), "", P),
    "hdf5 shuffled": (
        hdf5({"W": P}, compression="gzip", shuffle=True, fletcher32=True, chunks=(3, 3, 1)),
        "",
        P,
    ),
    "hdf5 growable": (hdf5({"W": P}, "latest", maxshape=(None, 4, 2)), "", P),
    "json list": (json.dumps(parts(P).tolist()), "", P),
    "json list of beams": (json.dumps(parts(W).tolist()), "", W),
    "json of text": (json.dumps({"codebook": W.astype(str).tolist(), "K": 16}), "", W),
    "json of parts": (json.dumps({"real": W.real.tolist(), "imag": W.imag.tolist()}), "", W),
    "json of objects": (
        json.dumps([{"w": [{"re": z.real, "im": z.imag} for z in w]} for w in W]),
        "",
        W,
    ),
    "json with comments": (f'// mine\n{{"vectors": {parts(W).tolist()},}}', "", W),
}


@pytest.mark.parametrize("case", CLEAN)
def test_a_clean_file_is_read_as_written_without_a_warning(api: str, case: str) -> None:
    file, query, array = CLEAN[case]
    codebook = upload(f"{api}/codebooks", file, query)
    assert holds(codebook, array), codebook["notes"]
    assert any(note.startswith("Read as") for note in codebook["notes"])
    assert codebook["warnings"] == []


# A file, what speaks against the default, the query that settles it, and what it then holds.
AMBIGUOUS = {
    "square": (npy(W[:4].T), "another order", "axes=nk", W[:4]),
    "NumPy's order in a .mat": (mat({"W": P}), "fewer precoders", "axes=knl", P),
    "MATLAB's order in an .npy": (npy(NLK), "more layers", "axes=nlk", P),
    "layers first": (npy(P.transpose(0, 2, 1)), "more layers", "axes=kln", P),
    "rows, or few in MATLAB's order": (
        npy(LONG.T[:16, None]),
        "another order",
        "axes=nlk",
        LONG[:, :16],
    ),
    "square in another order": (mat({"W": SQUARE}), "transposed", "axes=knl", SQUARE),
    "few beams": (npy(W.T), "fewer precoders", "rows=4", W),
    "few beams of a large array": (npy(LONG), "is 6 x 128", "rows=128", LONG),
    "a last axis of 2": (npy(parts(W)), "are real", "axes=knc", W),
    "alternating": (npy(W.view(float)), "are real", "parts=alternating", W),
    "real": (npy(W.real[:15, :3]), "are real", "parts=none", W.real[:15, :3]),
    "an index": (npy(np.c_[np.arange(16), W]), "counts up", "index_columns=1", W),
    "a cell beside a matrix": (mat({"A": W.T, "B": cell(P)}), "variable=NAME", "variable=B", P),
    "an odd encoder": (mat({"W": NLK, "encoder": 3}), "encoder", "rho=0.1&eta=1", P),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_a_doubt_is_refused_until_a_parameter_settles_it(api: str, case: str) -> None:
    assert is_settled(api, *AMBIGUOUS[case])


def flipped(file: bytes, at: int) -> bytes:
    return file[:at] + bytes([file[at] ^ 1]) + file[at + 1 :]


def with_a_huge_chunk(file: bytes) -> bytes:
    """The first key of the tree of chunks starts with that chunk's length."""
    at = file.index(b"TREE\x01") + 24
    return file[:at] + struct.pack("<I", 3 << 30) + file[at + 4 :]


REFUSED = {
    "a chunk is longer": with_a_huge_chunk(hdf5({"W": P}, compression="lzf")),
    "phases holds phases, but does not state their unit": npz(phases=np.angle(W)),
    "variable=NAME; allowed: A (4 x 16), B (4 x 2 x 8)": mat({"A": W.T, "B": NLK}),
    "job's result": mat({"eigenvalues": np.ones((2, 4, 4)), "spec": "{}", "version": "1"}),
    "W{1} is 4 x 2, and W{3} is 4 x 1": mat({"R": R, "W": cell([P[0], P[1], P[2, :, :1]])}),
    "codebook is a sparse matrix": mat({"R": R, "codebook": scipy.sparse.eye(4).tocsc()}),
    "4096 precoders": mat({"R": R, "codebook": np.ones((4, 2, 4096))}),
    "pickled": npz(W=cell(P), R=R),
    "checksum": flipped(npz(W), 500),
    "too large": hdf5({"W": np.zeros((4096, 32, 16))}, compression="gzip"),
    "libver": hdf5({"W": P}, "latest", maxshape=(None, None, 2)),
    "cut short": mat73({"W": NLK})[:900],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(api: str, cause: str) -> None:
    assert cause in refusal(f"{api}/codebooks", REFUSED[cause])


def test_an_encoder_is_kept_in_any_form(api: str) -> None:
    for write in (mat, mat73):
        for encoder in (ENCODER, json.dumps(ENCODER)):
            codebook = upload(
                f"{api}/codebooks", write({"W": NLK, "encoder": encoder, "name": "é"})
            )
            assert (codebook["encoder"], codebook["name"]) == (ENCODER, "é")
            assert "Read the variable W." in codebook["notes"]


def test_what_octave_saves_and_prints_is_read(api: str) -> None:
    script = """
        c = squeeze(num2cell(P, [1 2])); s.codes = ['ab'; 'cd']; s.unit = 'µ'; s.none = {};
        s.W = P; s.encoder = encoder; s.range = 1:3;
        a = struct('W', c); R = eye(4); f = @(x) x;
        for form = {'-text', '-v6', '-v7', '-hdf5', '-zip'}
          for name = {'P', 'c', 's', 'a'}
            save(form{1}, [name{1} form{1}], 'R', name{1});
          end
        end
        save('-text', 'P-after-handle', 'f', 'P');
        format short; text = evalc('P'); file = fopen('P-printed', 'w'); fputs(file, text); fclose(file);
        file = fopen('W-printed', 'w'); fputs(file, evalc('W')); fclose(file);
        file = fopen('W-literal', 'w'); fputs(file, mat2str(W)); fclose(file);
        csvwrite('W-csv', W.');
    """
    files = octave({"P": NLK, "W": W.T, "encoder": ENCODER}, script)
    del files["given.mat"]
    assert len(files) == 25
    for name, file in files.items():
        codebook = upload(f"{api}/codebooks", file)
        assert holds(codebook, W if name[0] == "W" else P) and not codebook["warnings"], name
        assert name[0] != "s" or codebook["encoder"] == ENCODER, name


def test_exported_codebooks_have_each_tools_axes(api: str) -> None:
    codebook = requests.post(f"{api}/codebooks", data=npy(P)).json()
    expected = precoders_of(codebook)

    def export(extension: str) -> io.BytesIO:
        url = f"{api}/codebooks/{codebook['id']}/export.{extension}"
        return io.BytesIO(requests.get(url).content)

    assert np.array_equal(np.load(export("npy")), expected)
    assert np.array_equal(scipy.io.loadmat(export("mat"))["precoders"], expected.transpose(1, 2, 0))
    entries = np.loadtxt(export("csv"), delimiter=",", skiprows=1)
    assert np.array_equal((entries[:, 3] + 1j * entries[:, 4]).reshape(8, 4, 2), expected)
