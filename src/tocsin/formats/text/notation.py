"""What a table does not say of itself: its code page and its decimal mark."""

from __future__ import annotations

import codecs
import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from tocsin.errors import InputError, listing, shorten

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_CYRILLIC = ("cp1251", "koi8-r", "cp866")
_EAST_ASIAN = ("gbk", "big5", "shift_jis", "euc-jp", "euc-kr")
#: What Windows writes under these names has more characters than the standards.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950"}
_SUPERSETS |= {"shift_jis": "cp932", "euc_kr": "cp949"}
_MOST_NAMES = 200
_NOT_LATIN = re.compile("[\u0400-\u04ff\u3040-\ud7af]{2}")
#: Western text has no four accented letters or signs in a row, unless as a ruled line.
_LONG_RUN = re.compile(rb"([\x80-\xff])(?!\1)[\x80-\xff]{3}")
#: A word with no plain letter, or two characters of Shift JIS or Big5, which may end in one.
_SHORT_RUN = re.compile(
    rb"(?<![A-Za-z\x80-\xff])([\xb0-\xfe])(?!\1)[\xa1-\xfe]{1,2}(?![A-Za-z\x80-\xff])"
    rb"|([\xc0-\xfe])(?!\2)[\xc0-\xfe]{2}|(?:[\x81-\x9f][\x40-\x7e\x80-\xfc]){2}"
    rb"|(?<![A-Za-z])(?!(.)\3)(?:[\xa4-\xc6][\x40-\x7e\xa1-\xfe]){2}"
)
_WESTERN_LETTER = re.compile(
    rb"(?<![\x80-\xff])(?:[A-Za-z][\xc0-\xff](?![\x80-\xff])|[\xc0-\xff][a-z]{2})"
)


@dataclass(frozen=True)
class Notation:
    """The code page and the decimal mark that the user gave, if any.

    `names` are some that the file may hold, which can prove a code page. `form` is how the user
    gives a setting: as a key of the site, or as a flag.
    """

    encoding: str | None = None
    decimal: str | None = None
    names: tuple[str, ...] = ()
    form: str = ""

    @classmethod
    def of(cls, encoding: str | None, decimal: str | None, *, flags: bool = True) -> Notation:
        """Check the settings, which come from `flags` or else from a site file."""
        if decimal is not None and decimal.lower() not in _MARKS:
            cause = f"decimal must be point or comma, not {shorten(repr(decimal))}"
            raise InputError(cause, path=() if flags else ("decimal",))
        if encoding is not None and not _is_code_page(encoding):
            cause = f"{shorten(repr(encoding))} is no code page, such as cp1251, gbk or shift_jis"
            raise InputError(cause, path=() if flags else ("encoding",))
        form = "--{} {}" if flags else "'{}: {}' in the site file"
        return cls(encoding, decimal and _MARKS[decimal.lower()], (), form)

    def knowing(self, names: Iterable[str]) -> Notation:
        """With those of `names` that can tell one code page from another."""
        telling = filter(_NOT_LATIN.search, names)
        return replace(self, names=tuple(itertools.islice(telling, _MOST_NAMES)))

    def proven_by(self, data: bytes) -> Notation:
        """With the code page in which `data` holds one of the names, if there is just one."""
        if self.encoding or not self.names or decoded(data, "UTF-8") is not None:
            return self
        words = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, self.names))})(?!\w)")
        texts = ((decoded(data, page), page) for page in _CYRILLIC + _EAST_ASIAN)
        pages = {text: page for text, page in texts if text and words.search(text)}
        return replace(self, encoding=pages.popitem()[1]) if len(pages) == 1 else self

    def to_choose_page(self, data: bytes, offset: int) -> str:
        """Advice that shows the text near `offset` in each code page that fits it."""
        if not self.form:
            return "save it as UTF-8"
        start = data.rfind(b"\n", 0, offset) + 1
        readings = []
        for page in _CYRILLIC + _EAST_ASIAN:
            line = decoded(data[start : start + 65_536].partition(b"\n")[0], page) or ""
            word = re.search(r"[^\x00-\x7f]+", line)
            if word and _is_word(word[0], page) and decoded(data, page):
                readings.append(f"{word[0][:12]!r} in {page}")
        if not _LONG_RUN.search(data) and (
            western := decoded(data[offset : offset + 12], "cp1252")
        ):
            readings.append(repr(re.split(r"[\s,;]", western)[0]) + " in cp1252")
        shown = f" (this line has {listing(readings, 9, joint='or')})" if readings else ""
        return f"give {self.form.format('encoding', 'NAME')}{shown}, or save it as UTF-8"

    def to_choose_mark(self, text: str) -> str:
        """Advice on a number such as 1,250, which ends the message that refuses it."""
        other = "point" if "," in text else "comma"
        return f", or give {self.form.format('decimal', other)} for thousands" if self.form else ""


#: For a file about which the user can say nothing.
UNSTATED = Notation()


def decoded(data: bytes, page: str) -> str | None:
    """The text, if `data` is valid in that code page."""
    try:
        return data.decode(_SUPERSETS.get(codecs.lookup(page).name, page))
    except UnicodeError:
        return None


def other_script(data: bytes, *, short: bool = True) -> int | None:
    """The offset of bytes that are not Western text in Windows-1252, if there are any.

    `short` words are less sure, so they should count only where the user can overrule them.

    >>> [other_script(name.encode(page)) for name, page in [("Зал", "cp1251"), ("Tür", "cp1252")]]
    [0, None]
    >>> [other_script(name.encode("cp1252")) for name in ("Þú", "Šíša")]
    [None, None]
    """
    found = _LONG_RUN.search(data)
    if short and not found and not _WESTERN_LETTER.search(data):
        found = next((one for one in _SHORT_RUN.finditer(data) if not _is_western(one[0])), None)
    return found.start() if found else None


def _is_western(run: bytes) -> bool:
    """Whether it could well be a word, or the start of one, such as Þú or Šíša."""
    word = decoded(run, "cp1252") or ""
    is_word = word.isalpha() and (word.istitle() or word.islower())
    return is_word and (len(word) == 2 or any(letter.isascii() for letter in word))


def only_guessed_western(data: bytes) -> bool:
    """Whether `data` is not UTF-8, and has no word that bears out Windows-1252."""
    return decoded(data, "UTF-8") is None and not _WESTERN_LETTER.search(data)


def mostly_utf8(data: bytes) -> bool:
    """Whether more is valid UTF-8 than the pairs of bytes that are so by chance in a code page."""
    words = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    valid = [text for word in words if (text := decoded(word, "UTF-8"))]
    return any(len(text) > 2 for text in valid) and 4 * len(valid) > len(words)


def _is_code_page(name: str) -> bool:
    try:
        return decoded(b"a,+1\\u\n", name) == "a,+1\\u\n"
    except (LookupError, ValueError):
        return False


def _is_word(text: str, page: str) -> bool:
    if page in _CYRILLIC:
        return text.isalpha() and (text.istitle() or text.islower() or text.isupper())
    return text.isprintable() and not re.search("[\uff61-\uff9f]", text)
