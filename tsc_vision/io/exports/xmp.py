"""Named faces in XMP, as the Metadata Working Group's regions and as Microsoft's.

Both are in shares of the image as it is stored, before any EXIF rotation. The first gives a
region's centre, and the second its top left corner.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from jinja2 import Template

from ...boxes import same_box
from ..errors import InputError, Limits, reading
from ..images.layout import Layout
from ..writing import replacing

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
REGIONS = "http://www.metadataworkinggroup.com/schemas/regions/"
AREA = "http://ns.adobe.com/xmp/sType/Area#"
MICROSOFT = "http://ns.microsoft.com/photo/1.2/"
MICROSOFT_LIST = f"{MICROSOFT}t/RegionInfo#"
MICROSOFT_REGION = f"{MICROSOFT}t/Region#"
TOOLKIT = 'x:xmptk="tsc-vision"'
FACE = "Face"
MOST_BYTES = 16 << 20


@dataclass(frozen=True)
class Region:
    """A name, and a box (x, y, width, height) in pixels of the upright image.

    `kind` is "Face", "Pet" or the like. `ours` says that it comes from a sidecar that we wrote.
    """

    name: str
    box: np.ndarray
    kind: str = FACE
    ours: bool = False


def _property(node: ElementTree.Element, space: str, name: str) -> str:
    """RDF allows a property as an attribute or an element, directly or in a description."""
    key = f"{{{space}}}{name}"
    for holder in (node, *node.findall(f"{{{RDF}}}Description")):
        if value := holder.get(key) or holder.findtext(key):
            return " ".join(value.split())
    return ""


def _areas(packet: bytes) -> Iterator[tuple[str, np.ndarray, str]]:
    """Each region's name, its centre and size, and its kind."""
    if re.search(rb"<!(DOCTYPE|ENTITY)", packet.replace(b"\0", b"")):
        raise ValueError("it declares entities, which XMP does not allow")
    root = ElementTree.fromstring(packet.rstrip(b"\0 \r\n") if b"\0" not in packet[:4] else packet)
    for region in root.iterfind(f".//{{{REGIONS}}}RegionList/*/{{{RDF}}}li"):
        if (area := region.find(f".//{{{REGIONS}}}Area")) is not None:
            with suppress(ValueError):  # a point or a circle has no width and height
                values = np.array([float(_property(area, AREA, key)) for key in "xywh"])
                kind = _property(region, REGIONS, "Type") or FACE
                yield _property(region, REGIONS, "Name"), values, kind
    for region in root.iterfind(f".//{{{MICROSOFT_LIST}}}Regions/*/{{{RDF}}}li"):
        with suppress(ValueError):  # a person may be named without a rectangle
            x, y, w, h = map(float, _property(region, MICROSOFT_REGION, "Rectangle").split(","))
            name = _property(region, MICROSOFT_REGION, "PersonDisplayName")
            yield name, np.array([x + w / 2, y + h / 2, w, h]), FACE


def _sidecars(photo: Path) -> list[Path]:
    """The sidecars that exist, under either naming."""
    stems = photo.name, photo.stem
    paths = (photo.with_name(stem + suffix) for stem in stems for suffix in (".xmp", ".XMP"))
    return [path for path in paths if path.is_file()]


def _is_ours(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return TOOLKIT.encode() in file.read(400)
    return False


def _adds_to(known: list[Region], region: Region) -> bool:
    """Tell whether a region shows something new, or names what has no name yet."""
    rivals = [
        each.box for each in known if each.kind == region.kind and (each.name or not region.name)
    ]
    return same_box(np.array(rivals), region.box) is None


def read_regions(photo: Path, limits: Limits) -> list[Region]:
    """The regions of other programs' sidecars, then the photo's own, then those that we wrote."""
    layout = Layout.of(photo, limits)
    sidecars = _sidecars(photo)
    ours = list(filter(_is_ours, sidecars))
    regions: list[Region] = []
    for path in [*(each for each in sidecars if each not in ours), photo, *ours]:
        with reading(path, "XMP"):
            if path != photo and path.stat().st_size > MOST_BYTES:
                raise ValueError("it is too large for a sidecar")
            packet = layout.packet if path == photo else path.read_bytes()
            areas = (
                [each for each in _areas(packet) if np.isfinite(each[1]).all()] if packet else []
            )
        listed = [Region(name, layout.box(area), kind, path in ours) for name, area, kind in areas]
        # A file may list a face in both forms. Its other regions may overlap, as two heads do.
        once = [
            each
            for place, each in enumerate(listed)
            if _adds_to([other for other in listed[:place] if other.name == each.name], each)
        ]
        regions += [each for each in once if _adds_to(regions, each)]
    return regions


@cache
def _sidecar() -> Template:
    text = Path(__file__).with_name("sidecar.xmp").read_text("utf-8")
    return Template(text, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def write_sidecar(path: Path, layout: Layout, regions: list[Region]) -> None:
    """Write PHOTO.xmp, unless it would replace or hide another program's sidecar.

    Named regions come first, because digiKam stops reading at the first without a name.
    """
    for other in _sidecars(path.with_suffix("")):
        if not _is_ours(other):
            if path.exists() and _is_ours(path):
                path.unlink()
            raise InputError(other, "is another program's sidecar, which ours would hide")
    ordered = sorted(regions, key=lambda each: not each.name)
    with replacing(path) as draft:
        draft.write_text(_sidecar().render(layout=layout, regions=ordered), "utf-8")
