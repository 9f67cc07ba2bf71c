"""From a text file's bytes to its characters."""

import codecs
import re

from bayeslife.data.files.options import spelled
from bayeslife.errors import BayesLifeError

_MARKS = (  # UTF-32 first, since its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_SAMPLE = 65_536


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed."""
    known = encoding or _evident_encoding(content)
    if not known and _is_binary(content[:_SAMPLE].decode("latin-1")):
        raise _not_text()
    chosen = known or _code_page(content)
    try:
        text = content.decode(chosen)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise BayesLifeError(
            f"Line {line} has bytes that are not valid in the encoding {chosen}. Retype that line, save the "
            f"file as UTF-8, or name its encoding with {spelled('encoding')}."
        ) from None
    except (LookupError, TypeError, ValueError):
        raise BayesLifeError(f"Unknown encoding {encoding!r}. Give one like 'utf-8' or 'cp1252'.") from None
    if _is_binary(text[:_SAMPLE]):
        raise _not_text()
    return text.removeprefix("\ufeff"), "" if known else chosen


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    for zeros, others, encoding in (
        (sample[1::2], sample[::2], "utf-16-le"),
        (sample[::2], sample[1::2], "utf-16-be"),
    ):
        if zeros.count(0) - others.count(0) > len(zeros) / 2:
            return encoding
    # UTF-8 with a stray byte is still UTF-8: as a code page, one label would turn into two.
    text = content.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return "utf-8" if valid >= invalid else None


def _code_page(content: bytes) -> str:
    """Lone accents among Latin letters are too little for a detector, and most often Western."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    foreign = b"\n".join(dict.fromkeys(re.findall(rb"[\x80-\xff][^,;\t\r\n]*", content)))
    best = from_bytes(foreign, cp_isolation=_WINDOWS_PAGES).best()
    return best.encoding if best else "latin-1"


def _is_binary(sample: str) -> bool:
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", sample)) > max(2, len(sample) / 20)


def _not_text() -> BayesLifeError:
    return BayesLifeError("The file is neither text nor a spreadsheet. Save the data as CSV or xlsx.")
