"""Shaping a set at upload, and what is noticed in its content."""

import io
import re
import zipfile
from typing import Any

import h5py
import numpy as np
import pandas
import pytest
import requests
from test_channel_files import export, scaled
from test_files_support import Array, Json, cell, gaussian, mat, npy, npz, parts, refusal, upload

H = gaussian(60, 6, 2, 8)
NARROW = H[:, :1]
UNIT = H / np.linalg.norm(H.reshape(60, -1), axis=1)[:, None, None, None]
# Its ports as polarisation, column and row.
PANEL = H.reshape(60, 6, 2, 2, 2, 2)
GUARDED = np.insert(H, [0, 3, 6], 0, axis=1)
HOLED = np.insert(np.insert(H, 7, 1, axis=0), [0, 3], np.nan, axis=1)
HOLED[7, 2, 1, 5] = np.nan
CABLES = [3, 6, 0, 7, 1, 5, 2, 4]
DROPS = H.reshape(20, 3, 6, 2, 8)
LACKING = np.insert(DROPS, [2, 9], 1, axis=0)
LACKING[2, 1], LACKING[10, 2, 0, 0, 0] = 0, np.nan
MASKED = "axes=sfrtc&drop_nan=true"


def hdf5_with(fill: Any, **options: Any) -> bytes:
    file = io.BytesIO()
    with h5py.File(file, "w", **options) as root:
        fill(root)
    return file.getvalue()


def linked(root: Any) -> None:
    root["a"], root["data/H"], root["z"] = h5py.SoftLink("/data/H"), H, h5py.SoftLink("/gone")


def named_by_links(count: int) -> Any:
    """Beside a larger array, and through a relative link. Many links are stored another way."""

    def fill(root: Any) -> None:
        root["raw/run"], root["raw/noise"] = H, gaussian(200, 6, 2, 8)
        root["H"], root["raw/last"] = h5py.SoftLink("/raw/last"), h5py.SoftLink("run")
        root["folder"] = h5py.SoftLink("/raw")
        root.update({f"n{at}x": at for at in range(count)})

    return fill


def masked(dtype: str, mark: int, **attributes: Any) -> bytes:
    """Packed netCDF, with one more sample that holds `mark`."""
    middle = 5000 * dtype.startswith("u")

    def fill(root: Any) -> None:
        root.attrs["_NCProperties"] = np.bytes_("version=2")
        root["H"] = np.insert((parts(H) * 1000).round() + middle, 3, mark, axis=0).astype(dtype)
        root["H"].attrs.update(scale_factor=[0.001], add_offset=[-middle / 1000], **attributes)

    return hdf5_with(fill)


def low_level(root: Any, name: str, array: Array, kind: Any, *filters: str) -> None:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if filters:
        properties.set_chunk((7, *array.shape[1:]))
    for one in filters:
        getattr(properties, f"set_{one}")()
    space = h5py.h5s.create_simple(array.shape)
    dataset = h5py.h5d.create(root.id, name.encode(), kind, space, dcpl=properties)
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, np.ascontiguousarray(array), kind)


def native(dtype: str, kind: str, *filters: str, **options: Any) -> bytes:
    complex_type = getattr(h5py.h5t, f"COMPLEX_IEEE_{kind}")
    return hdf5_with(
        lambda root: low_level(root, "H", H.astype(dtype), complex_type, *filters), **options
    )


def summed_first(dtype: str) -> bytes:
    kind, filters = h5py.h5t.py_create(np.dtype(dtype)), ("fletcher32", "shuffle", "deflate")
    return hdf5_with(lambda root: low_level(root, "H", parts(H, 1).astype(dtype), kind, *filters))


def packed(root: Any) -> None:
    for name, part in (
        ("H_real", HOLED.real),
        ("H_imag", np.where(np.isnan(HOLED), np.nan, HOLED.imag)),
    ):
        root[name] = np.nan_to_num((part + 5) * 1000, nan=-999).round().astype("i2")
        root[name].attrs.update(scale_factor=[0.001], add_offset=[-5.0], _FillValue=np.int16(-999))


def archive(name: str) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as members:
        members.writestr(name, b"")
    return file.getvalue()


def csv(frame: pandas.DataFrame, last: str = "") -> bytes:
    return (frame.to_csv(index=False, na_rep="nan") + last).encode()


def listed(array: Array, **axes: Any) -> pandas.DataFrame:
    places = pandas.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(
        index=False
    )
    return places.assign(re=array.real.ravel(), im=array.imag.ravel())


WIDE = pandas.DataFrame(H[:, 0, 0], columns=[f"h{port}" for port in range(8)])
NAMED = pandas.DataFrame({"name": [f"ue{at}" for at in range(60)]}).join(WIDE)
PYTHON_2 = npy(H).replace(b"(60, 6, 2, 8), }    ", b"(60L, 6L, 2L, 8L), }")
FLAT = parts(H, 1).reshape(60, -1)

# A file, its query, and what it holds as S x F x R x M.
SETS = {
    "flat rows": (npy(FLAT + 0.5), "shape=-1,2,6,2,8&offset=0.5&axes=scfrt", H),
    "flat rows in Fortran order": (
        npy(np.asfortranarray(FLAT)),
        "shape=(60,2,-1,2,8)&axes=scfrt",
        H,
    ),
    "flat rows in MATLAB": (mat({"HT": FLAT}), "shape=[],8,2,6,2&axes=strfc", H),
    "ports in NumPy": (npy(PANEL.transpose(5, 0, 3, 1, 2, 4)), "axes=yspfrx", H),
    "QuaDRiGa's ports": (
        mat({"H": PANEL.transpose(2, 3, 5, 4, 1, 0).reshape(2, 8, 6, 60, order="F")}),
        "shape=2,2,2,2,6,-1&axes=rpyxfs",
        H,
    ),
    "letters parted by x": (npy(H), "axes=s x f x r x t", H),
    "take": (npy(H), "take=t:2:6,f:1:6:2,r:1:,s:10:50", H[10:50, 1::2, 1:, 2:6]),
    "take of one column": (
        npy(PANEL),
        "axes=sfrpxy&take=x:1:2",
        PANEL[..., 1, :].reshape(60, 6, 2, 4),
    ),
    "take past a limit and a NaN": (
        npy(np.dstack([H[:, 0], np.full((60, 2, 300), np.nan)])),
        "take=t:0:8",
        NARROW,
    ),
    "zero carriers": (npy(GUARDED), "", H),
    "NaN": (npy(HOLED), "drop_nan=true", H),
    "soft links": (hdf5_with(linked), "", H),
    "a link named H": (hdf5_with(named_by_links(0)), "variable=H", H),
    "a link in a new-style group": (hdf5_with(named_by_links(0), libver="latest"), "variable=H", H),
    "a link among many": (hdf5_with(named_by_links(30), track_order=True), "variable=H", H),
    "a default fill": (masked("i2", -32767), MASKED, H),
    "an unsigned default fill": (masked("u2", 65535), MASKED, H),
    "a valid range": (masked("i2", 9001, valid_range=[-9000, 9000]), MASKED, H),
    "a valid minimum": (masked("i4", -9001, valid_min=-9000), MASKED, H),
    "a valid maximum, unpacked": (masked("i2", 9600, valid_max=9.5), MASKED, H),
    "zero antennas": (npy(np.insert(np.insert(H, 1, 0, axis=2), [0, 8], 0, axis=3)), "", H),
    "ports": (npy(H[..., CABLES]), "ports=" + ",".join(map(str, np.argsort(CABLES))), H),
    "some ports": (npy(H), "ports=[5 0 2]&take=r:0:1", H[:, :, :1, [5, 0, 2]]),
    "users first": (npy(DROPS.swapaxes(0, 1)), "axes=usfrt", H),
    "some users": (npy(DROPS), "axes=sufrt&take=u:1:3,s:5:", DROPS[5:, 1:].reshape(-1, 6, 2, 8)),
    "drops that lack a user": (npy(LACKING), "axes=sufrt&drop_nan=true", H),
    "a delay for each sample": (npz(H=H, delay=np.ones(60)), "", H),
    "a response beside its delays": (npz(h_freq=H, tau=np.ones((60, 6))), "", H),
    "a user block": (
        hdf5_with(lambda root: root.create_dataset("H", data=H, chunks=True), userblock_size=4096),
        "",
        H,
    ),
    "HDF5's complex type": (native("<c16", "F64LE"), "", H),
    "the same, in chunks and a newer header": (
        native(">c8", "F32BE", "shuffle", "deflate", libver=("v108", "latest")),
        "",
        H,
    ),
    "doubles that are summed first": (summed_first("f8"), "axes=scfrt", H),
    "singles that are summed first": (summed_first("f4"), "axes=scfrt", H),
    "packed netCDF": (hdf5_with(packed), "drop_nan=true", H),
    "Python 2": (PYTHON_2, "", H),
    "a table with positions": (csv(WIDE.assign(x=H[:, 1, 0, 0].real, snr_db=10)), "", H[:, :1, :1]),
    "headings of two axes": (
        csv(pandas.DataFrame({f"tx{t}_rx{r}": H[:, 0, r, t] for t in range(8) for r in range(2)})),
        "",
        H[:, :1],
    ),
    "a table with a label": (csv(WIDE.assign(beam_index=np.arange(60) // 6)), "", H[:, :1, :1]),
    "a list with times": (
        csv(
            listed(H[:, 0], sample=range(60), rx=range(2), tx=range(8)).eval("time = sample * 0.5")
        ),
        "",
        H[:, :1],
    ),
    "a table with a total": (csv(NAMED, "Total" + ",1+1j" * 8), "", H[:, :1, :1]),
    "a list in another order": (
        csv(
            listed(
                H.transpose(3, 0, 2, 1),
                tx_ant=range(1, 9),
                sample=range(60),
                rx=[0, 1],
                subcarrier=[-3, -2, -1, 1, 2, 3],
            )
        ),
        "",
        H,
    ),
    "a list of the user's and the station's antennas": (
        csv(listed(H, sample=range(60), subcarrier=range(6), ue_ant=[0, 1], bs_ant=range(8))),
        "",
        H,
    ),
    "a list with headings of its own": (
        csv(listed(H, sample=range(60), subcarrier=range(6), left=[0, 1], right=range(8))),
        "axes=sfrt",
        H,
    ),
    "NaN and a blocked sample": (
        npy(np.insert(HOLED, 9, 0, axis=0)),
        "drop_nan=true&normalise=sample",
        UNIT,
    ),
    "a list with NaN": (
        csv(listed(HOLED, packet=range(61), sc=range(8), rx=range(2), tx=range(8))),
        "drop_nan=true",
        H,
    ),
}


@pytest.mark.parametrize("case", SETS)
def test_each_file_gives_its_channels_without_a_warning(api: str, case: str) -> None:
    file, query, array = SETS[case]
    record = upload(f"{api}/channels", file, query)
    assert record["warnings"] == []
    found = np.load(io.BytesIO(export(api, record, "npy")))
    np.testing.assert_allclose(found, scaled(array), atol=2e-6)


@pytest.mark.parametrize(
    ("file", "query", "cause"),
    [
        (npy(HOLED), "", r"\[0, 0, 0, 0\].*drop_nan=true"),
        (csv(WIDE.assign(x=H[:, 1, 0, 0].real)).split(b"\n", 1)[1], "", "column 9 is real.*take"),
        (csv(WIDE.assign(site=np.arange(60) % 3)), "", r"column 9 \(site\)"),
        (npy(H), "shape=-1,7", "multiple of 7"),
        (npy(H), "take=t:0:9", "has 8 places"),
        (npy(H), "take=t:3", "FROM:TO"),
        (npy(gaussian(200, 2, 300)), "axes=srt", r"take=t:0:256\."),
        (npy(gaussian(40, 2, 12, 16).real), "", "40 x 2 x 12 x 16.*c real and imaginary"),
        (npy(gaussian(40, 2, 1, 8, 1, 6)), "axes=ssrstsf", "7 letters.*6 axes"),
        (npy(H), "axes=sfxt", '"sfxt"; allowed: either t'),
        (npy(H), "ports=1,2,3,4,5,6,7,8", "has 8.*count from 0"),
        (npy(H), "ports=0,1,1", "different"),
        (npy(H), "ports=0,1&take=t:0:4", "out of take"),
        (npy(H) + npy(H), "", "appended"),
        (npz(a=H, tau=np.ones((60, 6))), "axes=ssrt", "path gains.*tau"),
        (mat({"c": {"coeff": H.T, "delay": np.ones((6, 60))}}), "", "path gains.*c.delay"),
        (
            hdf5_with(lambda root: root.update(x=H, H=h5py.SoftLink("/gone"))),
            "variable=H",
            "link to /gone",
        ),
        (
            hdf5_with(lambda root: root.update(x=H, H=h5py.ExternalLink("b", "H"))),
            "variable=H",
            "another file",
        ),
        (archive("data.pkl"), "", "torch.load"),
        (b"\x80\x02\x8a\x0a", "", "torch.load"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 5\n", "", "LFS"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cure(api: str, file: bytes, query: str, cause: str) -> None:
    assert re.search(cause, refusal(f"{api}/channels", file, query))


@pytest.mark.parametrize(
    ("file", "query", "doubt", "cure"),
    [
        (npy(parts(H, 1) / 20 + 0.5), "axes=scfrt", r"around 0\.5", "offset=0"),
        (
            mat({"trace": cell([{"time": 1, "csi": one} for one in H.transpose(0, 2, 3, 1)])}),
            "",
            r"variable=trace\.csi$",
            "variable=trace.csi",
        ),
        (npz(H=H, other=H + 1), "", r"H \(60.*other \(60", "variable=H"),
        (hdf5_with(named_by_links(0)), "", r"raw\.run or .*H ", "variable=H"),
        (npz(cir=H), "axes=sfrt", "impulse response.*FFT", "variable=cir"),
        (npy(np.insert(gaussian(60, 2, 4, 16), 0, 0, axis=0)), "", "ray tracer", "axes=sfrt"),
    ],
    ids=[
        "offset",
        "a struct for each packet",
        "a rival",
        "a link's rival",
        "taps",
        "blocked users",
    ],
)
def test_what_is_doubtful_is_refused_until_it_is_settled(
    api: str, file: bytes, query: str, doubt: str, cure: str
) -> None:
    assert re.search(doubt, refusal(f"{api}/channels", file, query))
    assert upload(f"{api}/channels", file, f"{query}&{cure}")["warnings"] == []


@pytest.mark.parametrize(
    ("silent", "panel"),
    [(np.s_[:, 3], [3, 2]), (np.s_[..., 0], [4, 1]), (np.s_[:, 1], None), (np.s_[0, 0, 0], None)],
)
def test_a_panel_is_that_of_the_antennas_that_are_left(api: str, silent: Any, panel: Any) -> None:
    ports = gaussian(2, 4, 2, 50)
    np.moveaxis(ports, -1, 0)[(slice(None), *np.index_exp[silent])] = 0
    record = upload(f"{api}/channels", npy(ports), "axes=pxys")
    assert record.get("angle_panel") == panel
    assert "of 16 transmit antennas" in str(record["notes"])


def test_uploading_again_keeps_the_record(api: str) -> None:
    url, ports = f"{api}/channels", gaussian(70, 8)
    first = upload(url, npy(ports), "name=first")
    for query in "shape=-1,2,2,2&axes=spxy&name=second", "name=third":
        again = upload(url, npy(ports), query)
        assert "already stored" in str(again["notes"])
        stored = requests.get(f"{url}/{first['id']}").json()
        for record in again, stored:
            assert (record["name"], record["findings"]["panel"]) == ("first", [2, 2])
        assert stored["notes"] == first["notes"]
    assert "already stored" in refusal(url, npy(ports), "shape=-1,2,4&axes=spx")
    url += f"/{first['id']}/precoders"
    for name in "first", "second":
        given = upload(url, npy(ports.conj()), f"axes=st&feedback_bits=9&name={name}")
        assert (given["name"], "already" in str(given["notes"])) == ("first", name == "second")


def test_few_frequencies_are_plausible_and_a_dry_run_stores_nothing(api: str) -> None:
    record = requests.post(f"{api}/channels?dry_run=true", npy(gaussian(500, 2, 4, 32))).json()
    assert (record["frequencies"], record["warnings"]) == (2, [])
    assert requests.get(f"{api}/channels/{record['id']}").status_code == 404


def run(api: str, channel: Json, *precodings: Json) -> Json:
    curves = [{"channel": channel, "precoding": precoding} for precoding in precodings]
    spec = {"kind": "rate", "seed": 1, "snr_db": 10, "curves": curves, "keep_samples": True}
    job = requests.post(f"{api}/jobs", json=spec).json()
    assert requests.get(f"{api}/jobs/{job['id']}?wait=60").json()["status"] == "succeeded"
    result = requests.get(f"{api}/jobs/{job['id']}/result").json()
    kept = np.load(io.BytesIO(requests.get(f"{api}/jobs/{job['id']}/samples.npz").content))
    warnings = result["warnings"] + [
        text for curve in result["curves"] for text in curve["warnings"]
    ]
    return {
        **result["curves"][0]["points"][0],
        "warnings": warnings,
        "rows": sorted(kept["sample"]),
    }


@pytest.mark.parametrize(
    ("panel", "order"), [([4, 1], (1, 2, 0)), ([4, 2], (1, 2, 0)), ([4, 2], (0, 2, 1))]
)
def test_ports_in_another_order_are_warned_of_with_their_cure(
    api: str, panel: list[int], order: tuple[int, ...]
) -> None:
    nr = {"scheme": "nr", "panel": panel}
    right = run(api, {"model": "umi", "panel": panel, "samples": 400, "frequencies": 1}, nr)
    drawn = np.load(io.BytesIO(export(api, {"id": right["channel_set"]}, "npy")))
    assert run(api, {"set": upload(f"{api}/channels", npy(drawn))["id"]}, nr)["warnings"] == []
    mixed = drawn.reshape(400, 4, 2, *panel).transpose(0, 1, *np.add(order, 2)).reshape(400, 4, -1)
    for file in npy(mixed), mat({"H": mixed.transpose(1, 2, 0)}):
        (warning,) = run(api, {"set": upload(f"{api}/channels", file)["id"]}, nr)["warnings"]
        mended = upload(f"{api}/channels", file, re.findall(r"ports=[\d,]*\d", warning)[0])
        assert run(api, {"set": mended["id"]}, nr)["rate"] == pytest.approx(right["rate"], rel=1e-4)


@pytest.mark.parametrize("ports", [8, 16, 32])
def test_independent_ports_have_no_order_to_warn_of(api: str, ports: int) -> None:
    channel = {"set": upload(f"{api}/channels", npy(gaussian(300, ports)))["id"]}
    assert run(api, channel, {"scheme": "nr", "panel": [ports // 2, 1]})["warnings"] == []


@pytest.mark.parametrize(
    ("split", "rows"),
    [
        (None, np.arange(50_000).reshape(25, -1)[4::5].ravel()),
        ("tail", np.arange(40_000, 50_000)),
    ],
)
def test_a_split_keeps_repeats_out_of_the_test(api: str, split: str | None, rows: Any) -> None:
    channel = {"set": upload(f"{api}/channels", npy(gaussian(5000, 4).repeat(10, axis=0)))["id"]}
    chosen = {"split": split} if split else {}
    trained = run(api, channel | chosen, {"scheme": "covq", "feedback_bits": 2})
    stored = {"scheme": "codebook", "id": trained["codebook"]}
    for point in trained, run(api, channel, stored):
        assert (point["warnings"], point["rows"]) == ([], list(rows))
    path = f"{api}/channels/{channel['set']}/export.npy"
    tested = np.load(io.BytesIO(requests.get(path, {"part": "test", **chosen}).content))
    assert np.array_equal(tested, np.load(io.BytesIO(requests.get(path).content))[rows])
