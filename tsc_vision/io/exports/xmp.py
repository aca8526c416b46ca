"""Named faces in XMP, as the Metadata Working Group's regions.

A region is its centre and size as shares of the image as it is stored, before any EXIF rotation.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np

from ..errors import InputError, Limits, reading
from ..images.decoding import opened
from ..images.tiff import ORIENTATION
from ..writing import replacing

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
REGIONS = "http://www.metadataworkinggroup.com/schemas/regions/"
AREA = "http://ns.adobe.com/xmp/sType/Area#"
DIMENSIONS = "http://ns.adobe.com/xap/1.0/sType/Dimensions#"
TOOLKIT = 'x:xmptk="tsc-vision"'
MOST_BYTES = 16 << 20


@dataclass(frozen=True)
class Region:
    """A name, and a box (x, y, width, height) in pixels of the upright image."""

    name: str
    box: np.ndarray


@dataclass(frozen=True)
class Layout:
    """A photo's stored width and height, its EXIF orientation, and its embedded XMP."""

    size: tuple[int, int]
    orientation: int
    packet: bytes

    @classmethod
    def of(cls, photo: Path, limits: Limits) -> "Layout":
        with reading(photo, "an image"), opened(photo, limits) as image:
            packet, size = image.info.get("xmp") or b"", image.size
            # A HEIC or a TIFF is turned as it is opened, which hides its stored size.
            turn = image.info.get("original_orientation") or image.getexif().get(ORIENTATION, 1)
            if image.format in ("HEIF", "TIFF") and turn in (5, 6, 7, 8):
                size = size[::-1]
            return cls(size, turn, packet.encode() if isinstance(packet, str) else packet)

    def _flipped(self, centre: np.ndarray) -> np.ndarray:
        flips = [self.orientation in (2, 3, 6, 7), self.orientation in (3, 4, 7, 8)]
        return np.where(flips, 1 - centre, centre)

    def _swapped(self, pair: np.ndarray | tuple[int, int]) -> np.ndarray:
        return np.array(pair[::-1] if self.orientation in (5, 6, 7, 8) else pair)

    def box(self, area: np.ndarray) -> np.ndarray:
        centre, extent = self._flipped(self._swapped(area[:2])), self._swapped(area[2:])
        return np.append(centre - extent / 2, extent) * np.tile(self._swapped(self.size), 2)

    def area(self, box: np.ndarray) -> np.ndarray:
        corner, extent = np.reshape(box, (2, 2)) / self._swapped(self.size)
        return np.append(self._swapped(self._flipped(corner + extent / 2)), self._swapped(extent))


def _property(node: ElementTree.Element, space: str, name: str) -> str:
    """RDF allows a property as an attribute or an element, directly or in a description."""
    key = f"{{{space}}}{name}"
    for holder in (node, *node.findall(f"{{{RDF}}}Description")):
        if value := holder.get(key) or holder.findtext(key):
            return value
    return ""


def _areas(packet: bytes) -> Iterator[tuple[str, np.ndarray]]:
    if re.search(rb"<!(DOCTYPE|ENTITY)", packet.replace(b"\0", b"")):
        raise ValueError("it declares entities, which XMP does not allow")
    root = ElementTree.fromstring(packet.rstrip(b"\0 \r\n") if b"\0" not in packet[:4] else packet)
    for region in root.iterfind(f".//{{{REGIONS}}}RegionList/*/{{{RDF}}}li"):
        name, area = _property(region, REGIONS, "Name"), region.find(f".//{{{REGIONS}}}Area")
        if name.strip() and area is not None and _property(region, REGIONS, "Type") in ("Face", ""):
            with suppress(ValueError):  # a point or a circle has no width and height
                values = np.array([float(_property(area, AREA, key)) for key in "xywh"])
                if np.isfinite(values).all():
                    yield " ".join(name.split()), values


def read_regions(photo: Path, limits: Limits) -> list[Region]:
    """From the first of `NAME.jpg.xmp`, `NAME.xmp` and the photo itself that names a face."""
    layout = Layout.of(photo, limits)
    for suffix in (photo.suffix + ".xmp", photo.suffix + ".XMP", ".xmp", ".XMP", None):
        path = photo if suffix is None else photo.with_name(photo.stem + suffix)
        if path.exists() if suffix else layout.packet:
            with reading(path, "XMP"):
                if suffix and path.stat().st_size > MOST_BYTES:
                    raise ValueError("it is too large for a sidecar")
                areas = list(_areas(path.read_bytes() if suffix else layout.packet))
            if areas:
                return [Region(name, layout.box(area)) for name, area in areas]
    return []


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return TOOLKIT.encode() in file.read(400)


def write_sidecar(path: Path, layout: Layout, regions: list[Region]) -> None:
    if path.exists() and not _is_ours(path):
        raise InputError(path, "is another program's sidecar, and was left as it is")
    entries = []
    for region in regions:
        x, y, width, height = layout.area(region.box)
        name = f"<mwg-rs:Name>{escape(region.name)}</mwg-rs:Name>" if region.name else ""
        entries.append(
            f'<rdf:li rdf:parseType="Resource">{name}<mwg-rs:Type>Face</mwg-rs:Type>\n'
            f'<mwg-rs:Area stArea:x="{x:.6f}" stArea:y="{y:.6f}" stArea:w="{width:.6f}"'
            f' stArea:h="{height:.6f}" stArea:unit="normalized"/></rdf:li>\n'
        )
    text = (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<x:xmpmeta xmlns:x="adobe:ns:meta/" {TOOLKIT}>\n'
        f'<rdf:RDF xmlns:rdf="{RDF}">\n<rdf:Description rdf:about="" xmlns:mwg-rs="{REGIONS}"'
        f' xmlns:stArea="{AREA}" xmlns:stDim="{DIMENSIONS}">\n'
        '<mwg-rs:Regions rdf:parseType="Resource">\n'
        f'<mwg-rs:AppliedToDimensions stDim:w="{layout.size[0]}" stDim:h="{layout.size[1]}"'
        f' stDim:unit="pixel"/>\n<mwg-rs:RegionList><rdf:Bag>\n{"".join(entries)}'
        "</rdf:Bag></mwg-rs:RegionList></mwg-rs:Regions></rdf:Description></rdf:RDF></x:xmpmeta>\n"
    )
    with replacing(path) as draft:
        draft.write_text(text, "utf-8")
