"""Bytes to text, one spelling for text that means the same, and the wording of lists."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from asp_kit.data.limits import MAX_BYTES
from asp_kit.errors import InputError
from asp_kit.words import listing

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdb][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Western words have an accent here and there; other scripts fill whole words with high bytes.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|[\x81-\x83][\x40-\xfc][\x81-\x83]")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or say why it cannot be had."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Save the content to one.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_BYTES / 1e9:g} GB. Export only what is needed."
            )
        content = path.read_bytes()
    except FileNotFoundError:
        names = [other.name for other in path.parent.glob("*")]
        advice = suggest(path.name, names) or " Check the name and the folder."
        raise InputError(f"{path}: there is no such file.{advice}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path, and close any program "
            "that has the file open."
        ) from None
    if not content or content.isspace():
        raise InputError(f"{path} is empty. Save or export it again.")
    return content


def decode(content: bytes, name: str, encoding: str | None, advice: str) -> tuple[str, str]:
    """Return a file's text and its encoding: the marked one, the stated one, or a safe guess."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, marked = content[3:], "UTF-8"
    encoding = marked or encoding or _unmarked_utf16(content[:400])
    try:
        return content.decode(encoding or "UTF-8"), encoding or "UTF-8"
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if not (encoding or _UTF8_LETTER.search(content) or _OTHER_SCRIPT.search(content)):
        try:
            return content.decode("cp1252"), "Windows-1252"
        except UnicodeError:
            pass
    expected = encoding or "UTF-8 or Windows-1252"
    raise InputError(f"{name}, line {line}: the text encoding is not {expected}. {advice}")


def _unmarked_utf16(start: bytes) -> str | None:
    for half, codec in ((start[1::2], "UTF-16-LE"), (start[::2], "UTF-16-BE")):
        if half.count(0) > 0.7 * len(half) and start.count(0) < 0.6 * len(start):
            return codec
    return None


def tidy(text: str) -> str:
    """Drop invisible characters and stray spaces, and compose accents."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def fold(text: str) -> str:
    """Return the form in which two spellings of one label are equal.

    >>> fold(" PLACEBO ") == fold("Placebo")
    True
    """
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


@lru_cache(maxsize=4096, typed=True)  # Each reading of a file folds the same names many times.
def fold_name(name: str) -> str:
    """Like `fold`, for a column's name, where a space and an underscore are the same too."""
    return fold(name).replace(" ", "_")


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the choice most like `word`, if any is close."""
    folded = {fold(choice): choice for choice in choices}
    close = difflib.get_close_matches(fold(word), folded, n=1, cutoff=cutoff)
    return folded[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a question that offers the nearest choice, or nothing."""
    close = nearest(word, choices)
    return f" Did you mean {quote(close)}?" if close else ""


def quote(value: object) -> str:
    """Show a user's value in a message: quoted, on one line and not too long."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quoted(values: Sequence[object], limit: int = 8) -> str:
    """List a user's values, each in quotes."""
    return listing([quote(value) for value in values[:limit]], limit, len(values))


def together(faults: Sequence[str]) -> InputError:
    """Make one error of one fault or several."""
    if len(faults) == 1:
        return InputError(faults[0])
    lines = [f"- {fault}" for fault in faults[:20]]
    if len(faults) > 20:
        lines.append(f"... and {len(faults) - 20} more.")
    return InputError("\n".join([f"{len(faults)} things to correct:", *lines]))
