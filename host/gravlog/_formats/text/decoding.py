"""From a path to text: the one place that opens and decodes a text file."""

import codecs
import re
from pathlib import Path

from gravlog._base.errors import DataError, located
from gravlog._base.notices import Notice, notify
from gravlog._formats.options import DEFAULT_READ_OPTIONS, ReadOptions

MOST_BYTES = 1_000_000_000
MOST_LINES = 5_000_000
START_BYTES = 4096

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1256", "cp1252"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")
# All but the signs in units, which leave no doubt: the hard space, °, ±, ², ³ and µ.
_UNDECODED_LETTER = re.compile("(?![\udca0\udcb0-\udcb3\udcb5])[\udc80-\udcff]|[\udc80-\udcff]{2}")


def too_large(what: str, path: Path) -> DataError:
    """The error for input past the stated limits."""
    return DataError(
        f"{what}; gravlog reads up to {MOST_BYTES // 10**9} GB and {MOST_LINES:,} lines at once.",
        "Split the data into smaller parts, and work on each by itself.",
        path,
    )


def read_bytes(path: Path, most: int = -1) -> bytes:
    """A file's content, or its first bytes. Refuses a missing, empty or oversized file."""
    try:
        if path.is_dir():
            raise DataError("This is a folder.", "Name the file inside it.", path)
        if (size := path.stat().st_size) > MOST_BYTES:
            raise too_large(f"This file holds {size / 1e9:.1f} GB", path)
        if not path.is_file():  # it is opened more than once
            raise DataError("This is a pipe or a device.", "Save the data in a file first.", path)
        with path.open("rb") as file:
            content = file.read(most)
    except FileNotFoundError as error:
        raise DataError("There is no such file.", "Check its name and folder.", path) from error
    except OSError as error:
        raise DataError(
            f"Cannot read this file ({error.strerror or error}).",
            "Close it if another program has it open, and check that you may read it.",
            path,
        ) from error
    if not content:
        raise _empty(path)
    return content


def read_text(path: Path, options: ReadOptions = DEFAULT_READ_OPTIONS, most: int = -1) -> str:
    """A file's text, in whatever encoding it was saved, with newlines for line ends."""
    text = _decode(read_bytes(path, most), path, options.encoding)
    start = text[:START_BYTES].rstrip("\0")
    if len(_CONTROL.findall(start)) > 4 + len(start) / 20:
        raise DataError(
            "This is not a text file.",
            "Export it as text (a CG-5 .sgd with SCTUTIL), or save it as CSV or xlsx.",
            path,
        )
    if "\r" in text:
        # Two CRs come from converting Windows line ends twice.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files joined end to end keep their marks; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\x1a", "").rstrip("\0")
    if not text or text.isspace():
        raise _empty(path)
    if (lines := text.count("\n")) > MOST_LINES:
        raise too_large(f"This file has {lines:,} lines", path)
    return text


def _empty(path: Path) -> DataError:
    return DataError("This file is empty.", "Save, copy or download it again.", path)


def _decode(content: bytes, path: Path, encoding: str | None) -> str:
    wide = _wide_encoding(content[:START_BYTES])
    if wide:
        return content.decode(wide, "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        content = content.removeprefix(codecs.BOM_UTF8)
    if encoding is None:
        return _guess(content, path)
    try:
        return content.decode(encoding)
    except ValueError as error:
        raise DataError(
            f"This file is neither Unicode nor {encoding}.",
            "Give another --encoding, or save the file as UTF-8.",
            path,
            content.count(b"\n", 0, getattr(error, "start", 0)) + 1,
        ) from error


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(content: bytes, path: Path) -> str:
    """Decode a legacy code page. A few names cannot prove one, so show what came of the guess."""
    escaped = content.decode(errors="surrogateescape")
    first = next(_UNDECODED.finditer(escaped)).start()
    line = escaped.count("\n", 0, first) + 1
    sample = escaped[max(0, first - 200) : first + 100_000]
    if _CONTROL.search(sample[:START_BYTES].replace("\0", "")) or not re.search(
        "[\udc80-\udcff]{3}|([\udc80-\udcff][^\0-\x7f]|[^\0-\x7f][\udc80-\udcff]){2}", sample
    ):
        # Lone bytes are Western accents, perhaps pasted into a file that is otherwise UTF-8.
        encoding = "cp1252"
        western = bytes(range(128, 256)).decode(encoding, "replace")
        text = escaped.translate(dict(enumerate(western, 0xDC80)))
        if not _UNDECODED_LETTER.search(escaped):
            return text
    else:
        encoding = _code_page(sample.encode(errors="surrogateescape"))
        text = content.decode(encoding, "replace")
    near = text.split("\n", line)[line - 1]
    word = re.search(r"[\w ]{0,12}[^\0-\x7f][\w ]{0,12}", near)
    shown = f'"{word[0].strip()}"' if word and word[0].isprintable() else "this line"
    message = f"This file is not Unicode, so {shown} was read in the code page {encoding}."
    remedy = "If names look wrong, give --encoding (cp1251, gbk, ...) or save the file as UTF-8."
    notify(Notice("code-page", located(message, path, line), remedy))
    return text


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\x7e\x80-\xff]*", sample))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
