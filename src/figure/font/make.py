"""Makes figure.ttf from STIX General 1.0, as matplotlib distributes it.

    python make.py FOLDER_WITH_STIXGeneral.ttf

The licence reserves the name STIX, so the subset has a name of its own. The italic and bold of a
character are at its code point plus an offset, in a private-use plane, so that one font serves for
maths too.
"""

import sys
from pathlib import Path

from fontTools.fontBuilder import FontBuilder  # type: ignore[import-untyped]
from fontTools.pens.recordingPen import DecomposingRecordingPen  # type: ignore[import-untyped]
from fontTools.pens.ttGlyphPen import TTGlyphPen  # type: ignore[import-untyped]
from fontTools.ttLib import TTFont  # type: ignore[import-untyped]

ITALIC, BOLD, BOLD_ITALIC = 0xF0000, 0xF1000, 0xF2000
GREEK = [*range(0x3B1, 0x3CA), *map(ord, "ϑϕϖϱϵ")]
SIGNS = "–—‘’“”„†‡•…‰′″€™ℓ←↑→↓↔⇒∂∅∇∈∉∑∏−∓∗∘√∝∞∠∥∩∪∫∼≃≅≈≠≡≤≥≪≫⊂⊕⊗⊥⋅⋆"  # noqa: RUF001
SIGNS += "⋯⊤∀ℜℑ‖⟨⟩⌊⌋⌈⌉⊙∣"  # noqa: RUF001
# Script, blackboard and sans-serif capitals. Unicode has some of them apart from their rows.
CAPITALS = [first + at for first in (0x1D49C, 0x1D538, 0x1D5A0) for at in range(26)]
CAPITALS += map(ord, "ℬℰℱℋℐℒℳℛℂℍℕℙℚℝℤ")  # noqa: RUF001
UPRIGHT = [*range(0x20, 0x7F), *range(0xA0, 0x180), *range(0x384, 0x3CF), *range(0x400, 0x460)]
UPRIGHT += [*GREEK, *map(ord, SIGNS), *CAPITALS]
LATIN = [*range(0x41, 0x5B), *range(0x61, 0x7B)]
CUTS = [
    ("", UPRIGHT, 0),
    ("Italic", [*LATIN, *GREEK], ITALIC),
    ("Bol", [*LATIN, *map(ord, "0123456789ΓΔΘΛΞΠΣΥΦΨΩ")], BOLD),  # noqa: RUF001
    ("BolIta", [*LATIN, *GREEK], BOLD_ITALIC),
]


def box() -> object:
    """The glyph of a character that the font lacks: as wide as any that a browser finds for it."""
    pen = TTGlyphPen(None)
    outer = [(120, -40), (120, 700), (880, 700), (880, -40)]
    inner = [(165, 5), (835, 5), (835, 655), (165, 655)]
    for first, *rest in (outer, inner):
        pen.moveTo(first)
        for corner in rest:
            pen.lineTo(corner)
        pen.closePath()
    return pen.glyph()


def main(folder: Path) -> None:
    glyphs, metrics, names = {".notdef": box()}, {".notdef": (1000, 120)}, {}
    regular = TTFont(folder / "STIXGeneral.ttf")
    for suffix, codes, offset in CUTS:
        font = TTFont(folder / f"STIXGeneral{suffix}.ttf")
        known, outlines = font.getBestCmap(), font.getGlyphSet()
        for code in sorted(set(codes) & set(known)):
            recording, pen = DecomposingRecordingPen(outlines), TTGlyphPen(None)
            outlines[known[code]].draw(recording)
            recording.replay(pen)
            name = names[code + offset] = f"u{code + offset:04X}"
            glyphs[name], metrics[name] = pen.glyph(), font["hmtx"][known[code]]

    builder = FontBuilder(1000, isTTF=True)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(names)
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(metrics)
    builder.setupHorizontalHeader(ascent=900, descent=-250)
    builder.setupNameTable(
        {
            "copyright": regular["name"].getDebugName(0),
            "familyName": "Beamlab Figure",
            "styleName": "Regular",
            "psName": "BeamlabFigure",
            "licenseDescription": "SIL Open Font License, Version 1.1",
        },
        mac=False,
    )
    builder.setupOS2(fsType=0, sTypoAscender=750, sTypoDescender=-250)
    builder.setupPost(keepGlyphNames=False)
    builder.updateHead(created=regular["head"].created, modified=regular["head"].modified)
    builder.font.recalcTimestamp = False
    builder.save(Path(__file__).with_name("figure.ttf"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
