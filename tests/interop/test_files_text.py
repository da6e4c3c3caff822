"""Codebooks as text, from NumPy, pandas, spreadsheets, consoles and C++."""

import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pytest
from test_files_support import (
    Array,
    gaussian,
    holds,
    is_settled,
    refusal,
    upload,
)

P = gaussian(8, 4, 2)
W = gaussian(12, 4)
K, N = np.indices(W.shape).reshape(2, -1)
FLAT = W.ravel()
HADAMARD = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])


def savetxt(array: Array, **options: Any) -> str:
    file = io.StringIO()
    np.savetxt(file, array, **options)
    return file.getvalue()


def grid(array: Array, form: str = "{:.3f}{:+.3f}i", separator: str = ",") -> str:
    return "".join(separator.join(form.format(z.real, z.imag) for z in w) + "\n" for w in array)


def csv(columns: dict[str, Any], **options: Any) -> str:
    return str(pd.DataFrame(columns).to_csv(**({"index": False} | options)))


def each(form: str, part: Callable[[Array], Array] = np.asarray) -> dict[str, Array]:
    return {form.format(n): part(W[:, n]) for n in range(4)}


def signs_apart(text: str) -> str:
    return re.sub(r"(\d)([+-])", r"\1 \2 ", text)


LIST = {"beam": K, "antenna": N, "real": FLAT.real, "imag": FLAT.imag}
LAYERS = dict(zip(["pmi", "port", "layer"], np.indices(P.shape).reshape(3, -1) + 1, strict=True))
FIELDS = {"i11": np.arange(12) // 4, "i12": 0, "i2": np.arange(12) % 4}
WRAPPED = "".join(
    f"  Columns {at + 1} through {at + 6}\n\n{signs_apart(grid(W.T[:, at : at + 6], separator='  '))}\n"
    for at in (0, 6)
)
SHIFTS = W / abs(W)
LABELS = ["", "**b**", "<i>c</i>", "4a", *"efghij", "", ""]
PARTS = each("re{}", np.real) | each("im{}", np.imag)

# A file, its query, and what it holds. None of these may get a warning.
CLEAN = {
    "savetxt": (savetxt(W, header="real and imaginary parts"), "", W),
    "savetxt with commas": (savetxt(W, delimiter=","), "", W),
    "savetxt header": (savetxt(W.view(float), header="re im " * 4), "", W),
    "pandas": (pd.DataFrame(W).to_csv(), "", W),
    "pandas without index": (pd.DataFrame(W).to_csv(index=False), "", W),
    "pandas without header": (pd.DataFrame(W).to_csv(header=False), "", W),
    "pandas saved twice": (pd.DataFrame(W).reset_index().to_csv(), "", W),
    "pandas of three": (pd.DataFrame(W[:3, :2]).to_csv(header=False), "", W[:3, :2]),
    "pandas with labels": (pd.DataFrame(W, list("abcdefghijkl")).to_csv(), "", W),
    "pandas by columns": (pd.DataFrame(W.T).add_prefix("beam").to_csv(), "", W),
    "pandas in German": (csv(LIST, sep=";", decimal=","), "", W),
    "index of any name": (csv({"Lfd": np.arange(12) + 1} | each("w{}")), "", W),
    "index last": (csv(each("w{}") | {"x": np.arange(12)}), "", W),
    "angles": (csv({"angle_deg": np.linspace(-60, 60, 12)} | each("w{}")), "", W),
    "index fields": (csv(FIELDS | each("w{}")), "", W),
    "labels on both sides": (csv({"a": "LTE"} | each("w{}") | {"b": "ok"}, header=False), "", W),
    "halves": (csv(each("Re(w{})", np.real) | each("Im(w{})", np.imag), index=True), "", W),
    "parts out of order": (
        csv(dict(reversed((each("re{}", np.real) | each("im{}", np.imag)).items()))),
        "",
        W,
    ),
    "a title as wide": ("Antenna selection\n0 1\n1 0\n", "", np.eye(2)[::-1]),
    "I and Q": (csv(each("I{}", np.real) | each("Q{}", np.imag)), "", W),
    "polar": (csv(each("mag{}", np.abs) | each("phase{}_rad", np.angle)), "", W),
    "phases": (csv(each("phase{}_deg", lambda w: np.angle(w, True))), "", SHIFTS),
    "phases by their unit": (csv(each("ant{} (rad)", np.angle), index=True), "", SHIFTS),
    "list of phases": (csv({"beam": K, "antenna": N, "phase_rad": np.angle(FLAT)}), "", SHIFTS),
    "headings of two axes": (
        csv({f"layer{i}_ant{n}": P[:, n, i] for i in range(2) for n in range(4)}),
        "",
        P,
    ),
    "headings out of order": (csv(dict(reversed(each("w{}").items()))), "", W),
    "odd labels first": (csv({"note": LABELS} | PARTS), "", W),
    "odd labels last": (csv(PARTS | {"note": LABELS}), "", W),
    "odd labels beside complex numbers": (csv({"note": LABELS} | each("w{}")), "", W),
    "a label in a comment": ("# " + csv({"label": np.arange(12) // 6} | PARTS), "", W),
    "a whole label": (csv(PARTS | {"cluster": np.arange(12) ** 2 % 5}), "", W),
    "two columns": (csv({"re": FLAT.real, "im": FLAT.imag}), "rows=4", W),
    "two bare columns": (grid(FLAT[:, None], "{} {}"), "rows=4", W),
    "list": (csv(LIST, index=True), "", W),
    "list shuffled": (pd.DataFrame(LIST).sample(frac=1, random_state=1).to_csv(), "", W),
    "list of complex": (csv({"tx": N, "codeword": K, "weight": FLAT}), "", W),
    "list without antennas": (csv({"beam": K, "re": FLAT.real, "im": FLAT.imag}), "", W),
    "list with layers": (csv(LAYERS | {"re": P.real.ravel(), "im": P.imag.ravel()}), "", P),
    "list of rows": (
        csv(
            {
                "beam": np.arange(32) // 4,
                "ant": np.arange(32) % 4,
                "a": P[..., 0].ravel(),
                "b": P[..., 1].ravel(),
            }
        ),
        "",
        P,
    ),
    "C++": ("12 4\n" + grid(W, "({},{})", " "), "", W),
    "C++ with commas": (grid(W, "({}, {})", ", "), "", W),
    "tab between parts": (grid(W, "{}\t{}i", "\t"), "", W),
    "space before the sign": (grid(W, "{} {:+}j", " "), "", W),
    "console": ("W =\n\n   1.0e-03 *\n\n" + signs_apart(grid(W, separator="   ")), "", W),
    "console wrapped": (WRAPPED, "", W),
    "console pages": (
        "".join(f"P(:,:,{k}) =\n\n{grid(p, separator=' ')}\n" for k, p in enumerate(P)),
        "",
        P,
    ),
    "rows that end in semicolons": (grid(W, separator=", ").replace("\n", ";\n"), "", W),
    "MATLAB source": (f"% mine\nW = [{grid(W.T, separator=' ')}] / 2;", "", W),
    "NumPy print": (str(P), "", P),
    "NumPy repr": (repr(W), "", W),
    "Python list": (str(W.tolist()), "", W),
    "blocks with rows": ("\n".join(map(grid, P)), "rows=4", P),
    "blocks of one column": ("\n".join(grid(w[:, None]) for w in W), "", W),
    "blocks of parts": (f"real\n{savetxt(W.real)}imag\n{savetxt(W.imag)}", "", W),
    "packing": (savetxt(np.r_[FLAT.real, FLAT.imag]), "rows=4", W),
    "Hadamard": (savetxt(HADAMARD, fmt="%d"), "", HADAMARD),
    "selection": ("0,1\n1,0\n", "", np.eye(2)[::-1]),
    "QPSK": ("1,1\n1,-1\n1,i\n1,-i\n", "", np.array([[1, 1], [1, -1], [1, 1j], [1, -1j]])),
}


@pytest.mark.parametrize("case", CLEAN)
def test_clean_text_is_read_as_written_without_a_warning(api: str, case: str) -> None:
    file, query, array = CLEAN[case]
    codebook = upload(f"{api}/codebooks", file, query)
    assert holds(codebook, array), codebook["notes"]
    assert codebook["warnings"] == []


ANGLES = np.linspace(-55, 55, 12)

# A file, what speaks against the default, the query that settles it, and what it then holds.
AMBIGUOUS = {
    "blocks": ("\n".join(map(grid, P)), "blocks of 4", "axes=knl", P),
    "six blocks": ("# next\n".join(map(grid, P[:6])), "blocks", "axes=kn", P[:6].reshape(24, 2)),
    "alternating": (savetxt(W.view(float)), "are real", "parts=alternating", W),
    "angles": (csv({"a": ANGLES} | each("w{}"), header=False), "column 1", "index_columns=1", W),
    "a bare list": (csv(LIST, header=False), "axes", "parts=alternating", W),
    "a label that turns": (csv(PARTS | {"group": np.arange(12) // 6}), "group", "axes=kn", W),
    "bare numbers in headings": (
        csv({f"w_{n}_{i}": P[:, n, i] for i in range(2) for n in range(4)}),
        "span 4 x 2",
        "axes=knl",
        P,
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_a_doubt_is_refused_until_a_parameter_settles_it(api: str, case: str) -> None:
    assert is_settled(api, *AMBIGUOUS[case])


def test_phases_without_a_unit_are_refused_by_name(api: str) -> None:
    assert "phase0 holds phases" in refusal(f"{api}/codebooks", csv(each("phase{}", np.angle)))


@pytest.mark.parametrize("bad", ["O.5", "x", "#NAME?", "=-0.5+1i", "1/2", "0.5k", "sqrt(2)", ""])
@pytest.mark.parametrize("line", [1, 2, 5])
@pytest.mark.parametrize("cell", [1, 3])
def test_a_bad_cell_is_named_wherever_it_is(api: str, bad: str, line: int, cell: int) -> None:
    rows = [row.split(",") for row in grid(W[:5]).splitlines()]
    rows[line - 1][cell - 1] = bad
    cause = refusal(f"{api}/codebooks", "\n".join(map(",".join, rows)))
    assert f"line {line}, cell {cell} " in cause


def test_a_heading_without_values_is_refused(api: str) -> None:
    assert "cell 4" in refusal(f"{api}/codebooks", csv(LIST | {"imag": None}))


def test_a_print_with_entries_left_out_is_refused(api: str) -> None:
    assert "left out" in refusal(f"{api}/codebooks", str(gaussian(512, 4)))
