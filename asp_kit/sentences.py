"""The sentences that a reader sees. Each is a Jinja block in templates/dsmb/wording.

Python supplies the values. The result is always plain text, so no value is ever read as markup.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from asp_kit.errors import InputError
from asp_kit.notes import Audience, Note
from asp_kit.resources import TEMPLATES
from asp_kit.words import count, listing

Method = TypeVar("Method", bound=Callable[..., Any])
Blocks = Mapping[str, tuple[Path, str]]
"""By name: the file that has a block, and its source."""

_BLOCK = re.compile(r"(?s)\{%-?\s*block\s+(\w+)\s*-?%\}(.*?)\{%-?\s*endblock[\s\w]*-?%\}")
_OWN: ContextVar[Blocks | None] = ContextVar("own_wording", default=None)


def say(name: str, /, **values: Any) -> str:
    """The text of a block: the user's own if one is in use, or else the one that is shipped.

    >>> say("no_events", horizon="2 years")
    'There is no event in either arm by 2 years.'
    """
    from jinja2 import TemplateError

    def usual() -> str:
        return _render(_shipped()[name][1], values)

    if name not in (own := _OWN.get() or {}):
        return usual()
    path, source = own[name]
    try:
        return _render(source, values | {"super": usual})
    except (TemplateError, TypeError, ValueError, ArithmeticError) as error:
        raise InputError(
            f"{path}: the block {name} cannot be used ({error}). Its values are "
            f"{listing(list(values), limit=None) or 'none'}."
        ) from None


def note(
    code: str,
    audience: Audience = "closed",
    shown: Mapping[str, Any] | None = None,
    /,
    **values: Any,
) -> Note:
    """A note in the words of the block `code`, with any advice for the statistician after it.

    It keeps its `values`. The block may use those, and the ones that are only `shown`.
    """
    given = {**values, **(shown or {})}
    text = say(code, **given)
    if f"{code}_advice" in _shipped() and (advice := say(f"{code}_advice", **given)):
        return Note(f"{text} {advice}", code, audience, **values, advice=advice)
    return Note(text, code, audience, **values)


def for_board(text: str) -> str:
    """A note without its advice, which may name a key of the plan."""
    if isinstance(text, Note) and (advice := text.values.get("advice")):
        return text.reworded(text.replace(f" {advice}", ""))
    return text


@contextmanager
def worded_by(template: Path | None) -> Iterator[None]:
    """Within this, the blocks in a template folder's `wording` replace the shipped ones."""
    own = _read(template / "wording") if template else {}
    for name, (path, _) in own.items():
        if name not in _shipped():
            near = get_close_matches(name, _shipped(), 1)
            hint = f"Did you mean {near[0]}?" if near else f"The names are in {TEMPLATES / 'dsmb'}."
            raise InputError(f"{path}: no sentence is called {name}. {hint}")
    token = _OWN.set(own)
    try:
        yield
    finally:
        _OWN.reset(token)


def in_own_words(method: Method) -> Method:
    """Make a report's method use the wording of the report's `_template`."""

    @wraps(method)
    def worded(report: Any, *arguments: Any, **options: Any) -> Any:
        with worded_by(report._template):
            return method(report, *arguments, **options)

    return cast(Method, worded)


@cache
def shipped_text() -> str:
    """The source of every shipped block."""
    return " ".join(source for _, source in _shipped().values())


@cache
def _shipped() -> Blocks:
    return _read(TEMPLATES / "dsmb" / "wording")


def _read(folder: Path) -> Blocks:
    found: dict[str, tuple[Path, str]] = {}
    for path in sorted(folder.glob("*.j2")):
        try:
            text = re.sub(r"(?s)\{#.*?#\}", "", path.read_text(encoding="utf-8-sig"))
        except UnicodeError:
            raise InputError(f"{path} is not UTF-8 text. Save it as that.") from None
        if stray := _BLOCK.sub("", text).strip():
            raise InputError(
                f"{path}: {stray[:40]!r} is outside any block, or its block has no end. Put each "
                "sentence between "
                "{% block NAME %} and {% endblock %}."
            )
        for name, source in _BLOCK.findall(text):
            if name in found:
                raise InputError(f"{path}: the block {name} is in {found[name][0].name} too.")
            found[name] = path, source
    return found


def _render(source: str, values: Mapping[str, Any]) -> str:
    return re.sub(r"[ \t\r\n]+", " ", _compiled(source).render(values)).strip()


@cache
def _compiled(source: str) -> Any:
    """Each block is compiled when it is first needed, since a run needs few of them."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(undefined=StrictUndefined)
    environment.filters |= {
        "count": count,
        "listed": lambda items: listing(list(items), limit=None),
        "show": format,
    }
    return environment.from_string(source)
