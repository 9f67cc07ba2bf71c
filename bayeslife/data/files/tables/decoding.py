"""From a text file's bytes to its characters."""

import codecs
import re
import unicodedata

from bayeslife.data.files.options import spelled
from bayeslife.errors import BayesLifeError

_MARKS = (  # UTF-32 first, since its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ALPHABETIC_PAGES = [f"cp{page}" for page in range(1250, 1259)]
_WINDOWS_PAGES = [*_ALPHABETIC_PAGES, "cp874", "gb18030", "cp932", "cp949", "cp950"]
_COMMON_CHINESE = re.compile(rb"(?:[\xa1\xa3\xb0-\xd7][\xa1-\xfe]|[\x00-\x7f])*")  # GB 2312, first level
_RARE_IN_KOREAN = re.compile("[\u1104\u1108\u110d\u1164\u116b\u1170\u11aa\u11ac\u11b2-\u11b6\u11b9\u11bf]")
_SAMPLE = 65_536


def decode(content: bytes, encoding: str | None, headers: list[str]) -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed. `headers` are expected in it."""
    known = encoding or _evident_encoding(content)
    if not known and _is_binary(content[:_SAMPLE].decode("latin-1")):
        raise _not_text()
    chosen = known or _code_page(content, headers)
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
    return "utf-8" if passes_for_utf8(content) else None


def _foreign_words(content: bytes) -> list[bytes]:
    return list(dict.fromkeys(re.findall(rb"[\x80-\xff]+", content)))


def passes_for_utf8(content: bytes) -> bool:
    """UTF-8 with a stray byte is still UTF-8: as a code page, one label would turn into two."""
    words = [] if content.isascii() else _foreign_words(content)
    valid = invalid = 0
    could_be_chinese = all(map(_COMMON_CHINESE.fullmatch, words))
    for word in words:
        letters = word.decode("utf-8", "replace")
        if "\ufffd" in letters or (could_be_chinese and _is_chinese_by_chance(word, letters)):
            invalid += 1
        else:
            valid += 1
    # Where GBK is valid from end to end, one word that passes for UTF-8 is the accident.
    return not invalid or (valid >= invalid and not could_be_chinese)


def _is_chinese_by_chance(word: bytes, letters: str) -> bool:
    """Some words in GBK are valid UTF-8 too, but then they spell letters that no one language has."""
    if len(letters) < 2 or len(word) != 2 * len(letters):
        return False
    scripts = {unicodedata.name(letter, "").partition(" ")[0] for letter in letters}
    if len(scripts) == 1 and len(letters) > 2:
        return False
    return not any(len(letters.encode(page, "ignore")) == len(letters) for page in _ALPHABETIC_PAGES)


def _code_page(content: bytes, headers: list[str]) -> str:
    """The likeliest one, or else one in which the headers that the user named can be found."""
    likeliest = _likeliest_page(content)
    for page in (likeliest, *_WINDOWS_PAGES):
        start = content[:_SAMPLE].decode(page, "replace").casefold()
        if all(header.casefold() in start for header in headers if not header.isascii()):
            return page
    return likeliest


def _likeliest_page(content: bytes) -> str:
    """A few words are too little for a detector. Lone accents among Latin letters are most often Western."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    if _is_chinese(b"".join(_foreign_words(content))):
        return "gb18030"
    from charset_normalizer import from_bytes

    foreign = b"\n".join(dict.fromkeys(re.findall(rb"[\x80-\xff][^,;\t\r\n]*", content)))
    best = from_bytes(foreign, cp_isolation=_WINDOWS_PAGES).best()
    return best.encoding if best else "latin-1"


def _is_chinese(words: bytes) -> bool:
    """Cyrillic capitals and Korean have the same bytes, but those begin at C0 and this ends at C8."""
    if not _COMMON_CHINESE.fullmatch(words) or min(words) >= 0xC0:
        return False
    as_korean = unicodedata.normalize("NFD", words.decode("cp949", "replace"))
    is_korean = max(words[::2]) <= 0xC8 and not _RARE_IN_KOREAN.search(as_korean)
    return not is_korean or "\ufffd" not in words.decode("utf-8", "replace")


def _is_binary(sample: str) -> bool:
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", sample)) > max(2, len(sample) / 20)


def _not_text() -> BayesLifeError:
    return BayesLifeError("The file is neither text nor a spreadsheet. Save the data as CSV or xlsx.")
