"""Read a text file, however an editor or a spreadsheet saved it.

A legacy code page is guessed here, since detectors that count byte frequencies need far more text
than a name or a comment. Each letter costs about −log2 of its chance in the page's languages, in
bits, and the cheapest page wins. The costs are only approximate and the words are few, so
`read_model` warns where a guess affects a model's name.
"""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from transfer._errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes can safely be split at line breaks and quotes, which no code page uses within a letter.
# A backslash would not be safe: Shift JIS and Big5 use its byte as the second of two.
_BOUNDARY = re.compile(b"""([\r\n"']+)""")
_STRAY = re.compile("[\udc80-\udcff]")  # what "surrogateescape" makes of a byte that is not UTF-8

_SAMPLE = 2000  # letters; more would only take longer
_PUNCTUATION = "‘’“”„«»–—…°µ±×·"


class Decoded(NamedTuple):
    """Text with plain line breaks and no byte-order mark.

    Attributes:
        code_page: The guess for the parts that were not Unicode, or None if there are none.
        guessed: The letters beyond ASCII in those parts.
    """

    text: str
    code_page: str | None = None
    guessed: frozenset[str] = frozenset()


def read_text(path: Path, megabytes: int) -> Decoded:
    """The text of a file of at most this size. Errors say "it", for the caller to name the file."""
    try:
        with path.open("rb") as file:
            data = file.read(megabytes * 10**6 + 1)  # a pipe or a device has no size to ask for
    except (OSError, ValueError) as error:
        raise InputError(f"can't read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > megabytes * 10**6:
        raise InputError(f"it is over {megabytes} MB; is it the right file?")
    return decode_text(data)


def decode_text(data: bytes) -> Decoded:
    """Read UTF-8, UTF-16, UTF-32, a legacy code page, or UTF-8 with some lines in such a page."""
    encoding = _unicode_encoding(data)
    try:
        found = Decoded(data.decode(encoding))
    except UnicodeDecodeError:
        # Damaged UTF-16 or UTF-32 is refused below, together with binary files.
        found = _with_code_page(data) if encoding == "utf-8" else Decoded("\0")
    text = found.text.rstrip("\x1a")  # the end-of-file mark of DOS
    if "\0" in text:
        raise InputError("it is not plain text, or it is cut short; save it as UTF-8 text")
    return found._replace(text=re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff")))


def _unicode_encoding(data: bytes) -> str:
    """The form of Unicode to try, from the byte-order mark or else from the zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" not in data:
        return "utf-8"
    # UTF-16 without a mark: each ASCII letter has a zero byte on one side.
    return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"


def _with_code_page(data: bytes) -> Decoded:
    """Decode a file that is not valid UTF-8, one line or quoted string at a time.

    Parts that are UTF-8 stay so, as do those that have only a few stray bytes. All other parts are
    read in the one legacy code page that suits them best.
    """
    parts = _BOUNDARY.split(data.removeprefix(codecs.BOM_UTF8))
    foreign = {part: part.decode(errors="surrogateescape") for part in parts}
    foreign = {part: text for part, text in foreign.items() if _STRAY.search(text)}
    legacy = [part for part, text in foreign.items() if not _is_mostly_utf8(text)]
    page = _likeliest_code_page(legacy)
    read = {part: _STRAY.sub(_as_western, text) for part, text in foreign.items()}
    read |= {part: part.decode(page) for part in legacy}
    text = "".join(read.get(part) or part.decode() for part in parts)
    letters = frozenset(letter for letter in "".join(read.values()) if not letter.isascii())
    return Decoded(text, page, letters)


def _is_mostly_utf8(text: str) -> bool:
    """Whether at least 4/5 of the bytes beyond ASCII are UTF-8, which is seldom so by chance."""
    rest, strays = _STRAY.subn("", text)
    return sum(byte > 0x7F for byte in rest.encode()) >= 4 * strays


def _as_western(stray: re.Match[str]) -> str:
    """A stray byte in UTF-8 text, read as Windows-1252."""
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


class _SingleByte(NamedTuple):
    """A code page that has one byte for each letter.

    Attributes:
        cost: The bits that it costs to choose this page. A rarer page costs more.
        common: The letters beyond ASCII that are frequent in its languages.
        latin: Whether its letters share words with those of ASCII.
    """

    cost: int
    common: str
    latin: bool = True


class _DoubleByte(NamedTuple):
    """An East Asian code page, which has two bytes for each letter beyond ASCII.

    Attributes:
        cost: The bits that it costs to choose this page.
        common: (first code, last code, bits for each letter) of the ranges that are frequent.
        least_trail: A second byte below this belongs to a rarely used extension.
    """

    cost: int
    common: tuple[tuple[int, int, float], ...]
    least_trail: int = 0xA1


_WESTERN = "áàâãäåæçéèêíîñóôõöøúüß"
_PAGES: dict[str, _SingleByte | _DoubleByte] = {
    "cp1252": _SingleByte(0, _WESTERN),
    "cp1250": _SingleByte(3, "áäąčćéěęíłńóöőřšśúüůýžż"),
    "cp1254": _SingleByte(4, "çğıöşü"),
    "mac_roman": _SingleByte(5, _WESTERN),  # it decodes any bytes, so some page always does
    "cp850": _SingleByte(5, _WESTERN),
    "cp1251": _SingleByte(2, "аеиоуыябвдзклмнпрстч", latin=False),
    "koi8_r": _SingleByte(5, "аеиоуыябвдзклмнпрстч", latin=False),
    "cp1253": _SingleByte(4, "αάεέηήιίοόυωκλμνπρσςτ", latin=False),
    # Punctuation, then kana, then the first level of each standard's characters.
    "cp932": _DoubleByte(1, ((0x8140, 0x81FC, 9), (0x824F, 0x83D6, 7), (0x889F, 0x9872, 11.5)), 0),
    "euc_jp": _DoubleByte(4, ((0xA1A1, 0xA3FE, 9), (0xA4A1, 0xA5F6, 7), (0xB0A1, 0xCFD3, 11.5))),
    "gb18030": _DoubleByte(1, ((0xA1A1, 0xA3FE, 9), (0xB0A1, 0xD7F9, 11.5))),
    "cp949": _DoubleByte(2, ((0xA1A1, 0xA3FE, 9), (0xB0A1, 0xC8FE, 10.5))),
    "cp950": _DoubleByte(2, ((0xA140, 0xA3BF, 9), (0xA440, 0xC67E, 12)), 0),
}


def _likeliest_code_page(parts: Sequence[bytes]) -> str:
    """Python's name of a code page that decodes every part.

    >>> _likeliest_code_page(["錐体".encode("shift_jis")]), _likeliest_code_page([b"M\\xfcller"])
    ('cp932', 'cp1252')
    """
    costs = {}
    for name, page in _PAGES.items():
        with suppress(UnicodeError):
            pairs = pairwise(" " + b" ".join(parts).decode(name))
            costs[name] = page.cost + sum(
                _cost(*pair, name) for pair, _ in zip(pairs, range(_SAMPLE), strict=False)
            )
    return min(costs, key=costs.__getitem__)


def _cost(before: str, letter: str, name: str) -> float:
    """The bits that `letter` costs after the letter `before`, in the code page `name`."""
    page = _PAGES[name]
    latin = isinstance(page, _SingleByte) and page.latin
    in_word = before.isalpha() and letter.isalpha()
    if in_word and before.islower() and letter.isupper() and not (before + letter).isascii():
        cost = 8.0  # a capital in the middle of a word
    else:
        cost = 2.0 * (in_word and letter.isupper())
    if in_word and before.isascii() != letter.isascii() and not latin:
        cost += 6  # two scripts in one word
    if letter.isascii():
        # From "@" on, these bytes may be the second half of a letter in another page.
        stray = letter >= "@" and not letter.isalpha() and not before.isascii()
        return cost + (16 if stray else 4.5)
    if isinstance(page, _DoubleByte):
        if "Α" <= letter <= "ω":  # every such page has Greek, and formulas use it
            return cost + 7
        code = int.from_bytes(letter.encode(name))
        bits = (bits for first, last, bits in page.common if first <= code <= last)
        return cost + (next(bits, 20) if code & 0xFF >= page.least_trail else 24)
    if letter == "\xa0":  # editors put no-break spaces anywhere
        return 2
    cost += 5 * (latin and not before.isascii())  # accents seldom come in a row
    if letter.lower() in page.common:
        return cost + 4
    return cost + (6 if letter in _PUNCTUATION else 8 if letter.isalpha() else 16)
