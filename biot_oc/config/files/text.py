"""The one reader of users' files: any common encoding and line end gives the same text."""

import codecs
import re
import unicodedata
from pathlib import Path

from ...errors import Place, bad_input, suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2010": "-", "\u2011": "-", "\u00d7": "*"})


def read_bytes(path: Path, limit: int) -> bytes:
    place = Place(str(path))
    try:
        if not path.exists():
            siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise bad_input(place, f"no such file{suggestion(path.name, siblings)}")
        if path.is_dir():
            raise bad_input(place, "this is a folder, not a file")
        too_large = path.stat().st_size > limit
        chunks: list[bytes] = []
        with path.open("rb") as stream:  # a pipe does not know its size
            while not too_large and (chunk := stream.read(2**20)):
                chunks.append(chunk)
                too_large = stream.tell() > limit if stream.seekable() else sum(map(len, chunks)) > limit
    except (OSError, ValueError) as error:
        raise bad_input(place, f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if too_large:
        raise bad_input(place, f"the file is larger than the limit of {limit // 2**20} MiB")
    return b"".join(chunks)


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), Place(str(path)))


def decode(data: bytes, place: Place) -> str:
    """UTF-8, UTF-16, UTF-32 or else Windows-1252, with \\n line ends and ordinary spaces."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise bad_input(place, f"the file starts as {encoding.upper()} text, but is damaged or cut off") from None
        # Byte by byte, since one pasted character must not garble the rest of a UTF-8 file.
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_BYTES)
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        kind = "a workbook or archive; save it as CSV" if data.startswith((b"PK", b"\xd0\xcf")) else "not a text file"
        raise bad_input(place, f"this is {kind}")
    if "\r" in text:
        text = re.sub("\r*\n|\r", "\n", text) if "\n" in text else text.replace("\r", "\n")
    return plain_text(text)


def plain_text(text: str) -> str:
    """With ordinary spaces, composed accents and no invisible marks."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text)))


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def plain_signs(text: str) -> str:
    """Typographic minus and times signs as a keyboard writes them."""
    # Between digits, a raised dot may as well be a decimal point, so it is left to be refused.
    return re.sub(r"(?<!\d)·|·(?!\d)", "*", text.translate(_SIGNS))


def find_file(name: str, folder: Path) -> Path:
    """The file that a config names, whichever slashes and form of accents it was saved with."""
    spellings = [unicodedata.normalize(form, name) for form in ("NFC", "NFD")]
    candidates = [folder / spelling for spelling in (name, *spellings, name.replace("\\", "/"))]
    try:
        if name.startswith("~"):
            candidates.append(Path(name).expanduser())
        return next((path for path in candidates if path.exists()), candidates[0])
    except (OSError, RuntimeError):
        return candidates[0]
