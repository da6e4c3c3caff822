"""SciPy and NumPy read what beamlab writes, and beamlab reads what they write."""

import io
import json
import struct
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import requests
import scipy.io

RNG = np.random.default_rng(1)
PRECODERS = RNG.standard_normal((8, 3, 2)) + 1j * RNG.standard_normal((8, 3, 2))
BEAMS = PRECODERS[:, :, 0]
LABELS = ["caf\u00e9 \u03c1", 'é <b>&"漢" \U0001f4e1']


def npy(array, **options):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, **options)
    return file.getvalue()


def mat(variables, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue()


def text(array, **options):
    file = io.BytesIO()
    np.savetxt(file, array, **options)
    return file.getvalue()


def big_endian_mat(array):
    """SciPy writes only the machine's byte order. Its reader confirms this file."""

    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    head = element(6, struct.pack(">II", 0x806, 0)) + element(5, struct.pack(">3i", *array.shape))
    parts = [element(9, part.astype(">f8").tobytes("F")) for part in (array.real, array.imag)]
    variable = element(14, head + struct.pack(">HH4s", 1, 1, b"P") + b"".join(parts))
    file = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + variable
    assert np.array_equal(scipy.io.loadmat(io.BytesIO(file))["P"], array)
    return file


def precoders_of(codebook):
    return np.array(codebook["precoders"]) @ [1, 1j]


FOR_MATLAB = PRECODERS.transpose(1, 2, 0)
BESIDE = {"note": "x", "n": 3, "axis": np.arange(16), "s": {"a": 1}, "big": np.ones((999, 999))}
WHOLE = np.sign(BEAMS.real) * 3

UPLOADS = {
    "npy": (npy(PRECODERS), PRECODERS),
    "npy version 3": (npy(PRECODERS, version=(3, 0)), PRECODERS),
    "npy Fortran order": (npy(np.asfortranarray(PRECODERS)), PRECODERS),
    "npy big-endian single": (npy(PRECODERS.astype(">c8")), PRECODERS),
    "npy real single": (npy(PRECODERS.real.astype("<f4")), PRECODERS.real),
    "npy beams": (npy(BEAMS), BEAMS),
    "npy beams turned": (npy(BEAMS.T), BEAMS),
    "npy integers": (npy(WHOLE.astype(">i2")), WHOLE),
    "mat": (mat({"P": FOR_MATLAB}), PRECODERS),
    "mat compressed, with others": (
        mat(BESIDE | {"codebook": FOR_MATLAB, "after": 1.0}, do_compression=True),
        PRECODERS,
    ),
    "mat single": (mat({"P": FOR_MATLAB.astype("c8")}), PRECODERS),
    "mat real beams": (mat({"W": BEAMS.real.T}), BEAMS.real),
    "mat integers": (mat({"W": WHOLE.T.astype("i1")}), WHOLE),
    "mat big-endian": (big_endian_mat(FOR_MATLAB), PRECODERS),
    "savetxt": (text(BEAMS, header="beams"), BEAMS),
    "savetxt with commas": (text(BEAMS, delimiter=","), BEAMS),
}


@pytest.mark.parametrize("case", UPLOADS)
def test_an_upload_is_read_as_written(api, case):
    file, array = UPLOADS[case]
    reply = requests.post(f"{api}/codebooks", data=file)
    assert reply.status_code == 201, reply.text
    expected = array.reshape(8, 3, -1)
    expected = expected * np.sqrt(3) / np.linalg.norm(expected, axis=(1, 2), keepdims=True)
    np.testing.assert_allclose(precoders_of(reply.json()), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("file", "cause", "query"),
    [
        (npy(np.ones((4, 16))), "rows=4", "rows=4"),
        (mat({"W": np.ones((16, 4))}), "rows=4", "rows=4"),
        (mat({"A": np.ones((4, 16)), "B": np.ones((2, 4))}), "variable=", "variable=A"),
    ],
    ids=["npy", "mat", "two arrays"],
)
def test_an_ambiguous_upload_names_the_parameter_that_settles_it(api, file, cause, query):
    assert cause in requests.post(f"{api}/codebooks", data=file).json()["detail"]
    settled = requests.post(f"{api}/codebooks?{query}", data=file).json()
    assert precoders_of(settled).shape == (16, 4, 1)


def test_exported_codebooks_have_each_tools_axes(api):
    codebook = requests.post(f"{api}/codebooks", data=npy(PRECODERS)).json()
    expected = precoders_of(codebook)

    def export(extension):
        url = f"{api}/codebooks/{codebook['id']}/export.{extension}"
        return io.BytesIO(requests.get(url).content)

    assert np.array_equal(np.load(export("npy")), expected)
    assert np.array_equal(scipy.io.loadmat(export("mat"))["precoders"], expected.transpose(1, 2, 0))
    entries = np.loadtxt(export("csv"), delimiter=",", skiprows=1)
    assert np.array_equal((entries[:, 3] + 1j * entries[:, 4]).reshape(8, 3, 2), expected)


def files_of(server, api, spec):
    url = f"{api}/jobs/{server.finish(spec)['id']}/result"
    npz, matlab, svg = (requests.get(f"{url}.{x}").content for x in ("npz", "mat", "svg"))
    matlab = scipy.io.loadmat(io.BytesIO(matlab), simplify_cells=True)
    return requests.get(url).json(), np.load(io.BytesIO(npz)), matlab, ET.fromstring(svg)


def test_results_hold_every_column_and_their_provenance(server, api):
    curves = [{"label": label, "antennas": count + 1} for count, label in enumerate(LABELS)]
    spec = {"kind": "ber", "snr_db": [0, 9, 12], "stop": {"min_ber": 0.02}, "curves": curves}
    result, npz, matlab, svg = files_of(server, api, spec)
    for file in (npz, matlab):
        assert list(file["labels"]) == LABELS
        for column in ("snr_db", "ebn0_db", "ber", "ber_low", "ber_high", "fer", "frames", "bits"):
            expected = [[point[column] for point in curve["points"]] for curve in result["curves"]]
            assert np.array_equal(file[column], np.array(expected, float), equal_nan=True)
        assert np.isnan(file["bit_errors"][1, 2]) and file["stop"][1][2] == "skipped"
        assert json.loads(str(file["spec"])) == result["spec"]
        assert str(file["version"]) == result["version"]
        assert str(file["snr_definition"]) == result["snr_definition"]
    assert LABELS[1] in svg.itertext()
    assert json.loads(svg.find("{*}desc").text.split("spec: ")[1]) == result["spec"]


def test_design_results_hold_the_eigenvalues(server, api):
    spec = {"kind": "design", "antennas": 3, "feedback_bits": 2, "rho": [0, 0.1], "snr_db": 5}
    result, npz, matlab, _ = files_of(server, api, spec)
    for file in (npz, matlab):
        for column in ("eigenvalues", "objective", "rho"):
            assert np.array_equal(file[column], [each[column] for each in result["codebooks"]])
