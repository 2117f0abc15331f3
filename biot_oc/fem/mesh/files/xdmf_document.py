"""XDMF's XML layer: includes, references, and the arrays that data items stand for."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import h5py
import numpy as np

from ....arrays import Array
from ....config import input_limits
from ....config.files.text import decode, find_file, plain_signs, read_bytes
from ....errors import Place, quoted
from ..element_blocks import MeshFileError

_STEP = re.compile(r"(/{0,2})([\w*]+)((?:\[[^\]]*\])*)")
_EQUALS = re.compile(r"""@(\w+)\s*=\s*(["'])(.*)\2""")
_DEEPEST_LINK = 20
_NUMBER_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}
_BYTE_ORDERS = {"big": ">", "little": "<"}


def setting(element: Element, *names: str, default: str = "") -> str:
    """The first of these XML attributes that is given, since XDMF 2 and 3 spell several differently."""
    return next((element.attrib[name].strip() for name in names if name in element.attrib), default)


class Document:
    """An XDMF file and those that it includes. Tags and the names of XML attributes are put in lower case."""

    def __init__(self, data: bytes, path: Path) -> None:
        self._tops: dict[Path, Element] = {}
        self._files: dict[Element, Path] = {}
        self.top = self._parse(data, path.absolute())

    def children(self, parent: Element, *tags: str) -> list[Element]:
        """With each include and reference replaced by what it points to."""
        linked = [child for child in parent if child.tag in (*tags, "include")]
        found = [target for child in linked for target in self._targets(child) if target.tag in tags]
        return list(dict.fromkeys(found))

    def items(self, holder: Element) -> list[Element]:
        return self.children(holder, "dataitem", "datastructure")

    def arrays(self, holder: Element) -> list[Array]:
        items = self.items(holder)
        if not items:
            raise MeshFileError(f"a <{holder.tag.title()}> has no data")
        return [self._array(item) for item in items]

    def _parse(self, data: bytes, path: Path) -> Element:
        top = Element("top")  # above the root, where absolute paths start
        try:
            top.append(ElementTree.fromstring(decode(data, Place(str(path))).strip()))
        except ElementTree.ParseError as error:
            raise MeshFileError(f"{path.name} is not XDMF, or it is cut off: {error}") from None
        for element in top.iter():
            element.tag = element.tag.rpartition("}")[2].lower()
            element.attrib = {name.lower(): value for name, value in element.attrib.items()}
            self._files[element] = path
        self._tops[path] = top
        return top

    def _top_of(self, name: str, link: Element) -> Element:
        if not name:
            return self._tops[self._files[link]]
        path = find_file(name, self._files[link].parent).resolve()
        return self._tops[path] if path in self._tops else self._parse(read_bytes(path, input_limits.MESH_BYTES), path)

    def _targets(self, element: Element, chain: tuple[Element, ...] = ()) -> list[Element]:
        if element.tag == "include":
            name, pointer = setting(element, "href"), setting(element, "xpointer", default="/*")
        elif reference := setting(element, "reference"):
            whole = (element.text or "").strip() if reference.upper() == "XML" else reference
            name, pointer = whole.split(":", 1) if re.match(r"[^\[]*:/", whole) else ("", whole)
        else:
            return [element]
        if len(chain) > _DEEPEST_LINK:
            raise MeshFileError("its references lead in a circle")
        selected = _select(self._top_of(name, element), pointer)
        if name and not selected:
            raise MeshFileError(f"{name} has nothing at {quoted(pointer)}")
        # A path such as /Xdmf/Domain/Grid/Geometry also selects the references to what it means.
        originals = [target for target in selected if "reference" not in target.attrib]
        chain = (*chain, element)
        return [end for target in originals or selected if target not in chain for end in self._targets(target, chain)]

    def _array(self, item: Element) -> Array:
        kind = setting(item, "itemtype", "type", default="uniform").lower()
        if kind == "hyperslab":
            return self._slab(item)
        if kind in ("function", "coordinates", "collection", "tree"):
            raise MeshFileError(f"data items of the type {kind} are not supported; save the mesh as plain arrays")
        form, text = setting(item, "format", default="XML").upper(), self._text(item)
        if form in ("HDF", "HDF5", "H5"):
            return _dataset(text, self._files[item].parent)
        if form == "XML":
            values = np.array(plain_signs(text).split(), dtype=float)
        elif form == "BINARY":
            values = _binary(item, find_file(text, self._files[item].parent))
        else:
            raise MeshFileError(f"data in the format {form} are not supported; use HDF, XML or Binary")
        shape = [int(length) for length in setting(item, "dimensions").split()] or [len(values)]
        if form == "BINARY":
            values = values[: np.prod(shape)]  # one file may hold several arrays
        if np.prod(shape) != len(values):
            raise MeshFileError(f"a <DataItem> announces {np.prod(shape)} numbers, and holds {len(values)}")
        return values.reshape(shape)

    def _text(self, item: Element) -> str:
        pieces = [item.text or ""]
        for child in item:
            if child.tag == "include":
                path = find_file(setting(child, "href"), self._files[item].parent)
                pieces.append(decode(read_bytes(path, input_limits.MESH_BYTES), Place(str(path))))
            pieces.append(child.tail or "")
        return " ".join(pieces).strip()

    def _slab(self, item: Element) -> Array:
        selection, source = self.arrays(item)
        starts, strides, counts = selection.astype(int).reshape(3, -1)
        return source[tuple(map(slice, starts, starts + strides * counts, strides))]


def _dataset(address: str, folder: Path) -> Array:
    name, _, dataset = (part.strip() for part in address.rpartition(":"))
    path = find_file(name, folder)
    if not path.exists():  # some writers record the path from where they ran
        path = find_file(re.split(r"[/\\]", name)[-1], folder)
    try:
        with h5py.File(path, "r") as file:
            return np.asarray(file[dataset])
    except (OSError, KeyError) as error:
        raise MeshFileError(f"its data file {name} is missing, cut off or lacks {dataset}: {error}") from None


def _binary(item: Element, path: Path) -> Array:
    kind = setting(item, "numbertype", "datatype", default="float").lower()
    width = 1 if kind.endswith("char") else int(setting(item, "precision", default="4"))
    if kind not in _NUMBER_KINDS or width not in (1, 2, 4, 8):
        raise MeshFileError(f"binary numbers of the type {kind} with {width} bytes are not supported")
    order = _BYTE_ORDERS.get(setting(item, "endian").lower(), "=")
    data = read_bytes(path, input_limits.MESH_BYTES)[int(setting(item, "seek", default="0")) :]
    return np.frombuffer(data, f"{order}{_NUMBER_KINDS[kind]}{width}", count=len(data) // width)


def _select(top: Element, pointer: str) -> list[Element]:
    """The part of XPath that XDMF's writers use. ElementTree's own lacks `self::`, and counts positions otherwise."""
    if found := re.fullmatch(r"element\((.*)\)", pointer):
        pointer = re.sub(r"\d+", r"*[\g<0>]", found[1])
    path, selected = re.sub(r"^xpointer\((.*)\)$", r"\1", pointer).strip(), [top]
    if _STEP.sub("", path):
        raise MeshFileError(f"the reference {quoted(pointer)} is not supported")
    for slashes, tag, conditions in _STEP.findall(path):
        parents = [inner for outer in selected for inner in outer.iter()] if slashes == "//" else selected
        selected = []
        for parent in parents:
            candidates = [child for child in parent if tag.lower() in ("*", child.tag)]
            for condition in re.findall(r"\[([^\]]*)\]", conditions):
                candidates = _meeting(candidates, condition.strip())
            selected += candidates
    return selected


def _meeting(candidates: list[Element], condition: str) -> list[Element]:
    if condition.isdigit():
        return candidates[int(condition) - 1 : int(condition)]
    if equals := _EQUALS.fullmatch(condition):
        return [element for element in candidates if element.get(equals[1].lower()) == equals[3]]
    if tags := re.findall(r"self::(\w+)", condition.lower()):
        return [element for element in candidates if element.tag in tags]
    raise MeshFileError(f"references by the condition {quoted(condition)} are not supported")
