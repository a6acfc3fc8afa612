"""The names of a STEP file's faces.

gmsh drops these names but keeps colors. So a copy of the file gets one color
for each name, and the names are read back from the colors.
"""

import re

from meshdepth.text import decoded

Color = tuple[int, int, int]

_NAMED_FACE = re.compile(r"#(\d+)\s*=\s*(?:ADVANCED_FACE|FACE_SURFACE)\s*\(\s*'((?:[^']|'')+)'")
_STYLE = re.compile(
    r"\b(?=(?:\w*STYLED_ITEM|MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION|DRAUGHTING_MODEL)\s*\()"
)
_ESCAPE = re.compile(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})")
_NO_NAME = {"", "NONE"}


def paint_named_faces(step: str) -> tuple[str, dict[Color, str]]:
    """The text with its own colors replaced by one for each face name, and the name of each color."""
    faces: dict[str, list[str]] = {}
    for face, spelling in _NAMED_FACE.findall(step):
        if (name := _unescaped(spelling)) not in _NO_NAME:
            faces.setdefault(name, []).append(face)
    end = step.rfind("ENDSEC")
    if not faces or end < 0:
        return step, {}

    first = max(map(int, re.findall(r"#(\d+)\s*=", step))) + 1
    added: list[str] = []

    def add(entity: str) -> str:
        added.append(f"#{first + len(added)} = {entity};\n")
        return f"#{first + len(added) - 1}"

    names, items = {}, []
    for index, (name, members) in enumerate(faces.items()):
        # Bright and four steps apart, so that conversions between color spaces keep them distinct.
        red, green, blue = (64 + 4 * (index // 48**digit % 48) for digit in range(3))
        names[red, green, blue] = name
        style = add(f"COLOUR_RGB('',{red / 255},{green / 255},{blue / 255})")
        for wrapper in (
            "FILL_AREA_STYLE_COLOUR('',{})",
            "FILL_AREA_STYLE('',({}))",
            "SURFACE_STYLE_FILL_AREA({})",
            "SURFACE_SIDE_STYLE('',({}))",
            "SURFACE_STYLE_USAGE(.BOTH.,{})",
            "PRESENTATION_STYLE_ASSIGNMENT(({}))",
        ):
            style = add(wrapper.format(style))
        items += [add(f"STYLED_ITEM('',({style}),#{face})") for face in members]
    context = add("REPRESENTATION_CONTEXT('','')")
    add(f"MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',({','.join(items)}),{context})")
    return _STYLE.sub("IGNORED_", step[:end]) + "".join(added) + step[end:], names


def _unescaped(spelling: str) -> str:
    """A STEP string as text: lines may break anywhere, and other alphabets are escaped."""

    def unescape(match: re.Match[str]) -> str:
        return bytes.fromhex(match[1] or "00" + match[2]).decode("utf-16-be", errors="replace")

    raw = re.sub(r"[\r\n]", "", spelling).replace("''", "'").encode(errors="surrogateescape")
    return _ESCAPE.sub(unescape, decoded(raw)).strip()
