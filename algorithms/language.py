"""The language of messages, labels and reports. Field names and values are never translated."""

from __future__ import annotations

import json
import re
import string
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

# A folder of gettext catalogues for each language, named by its code.
LOCALE = Path(__file__).with_name("locale")

_STRINGS = r'((?:"[^\n]*"\s*)+)'
_ENTRY = re.compile(
    rf"^(#,[^\n]*fuzzy[^\n]*\n(?:#[^\n]*\n)*)?msgid {_STRINGS}msgstr {_STRINGS}", re.M
)

_catalogue: dict[str, str] = {}

_LABELS: ContextVar[Mapping[str, str]] = ContextVar("labels")
_NOT_A_PLACE = r"(?<![\w{'.])(?<!column )(?<!Name it )"
# A name that is also a word means the parameter only where it is to be given, or opens a sentence.
_PARAMETER = re.compile(
    _NOT_A_PLACE + r"\b([a-z]+(?:_[a-z0-9]+)+|crs|dem|kh|pga)\b(?![}']|\.\w)"
    r"|(?:^(?=.*\.$)|(?<=\bas )|(?<=\b[Gg]ive )|(?<=\b[Ss]et )|(?<=\b[Rr]aise )|(?<=\b[Ll]ower )"
    r"|(?<=\bwithout )|(?<=\bneeds ))([a-z]+)\b(?!\w)"
)


def tr(template: str, /, **values: object) -> str:
    """The English `template` in the user's language, with `{name}` places filled from `values`.

    The template must be a literal, so that it can be collected for translation, and so that a
    user's text is only ever a value.
    """
    text = _catalogue.get(template, template)
    if _LABELS.get(None) and " " in template:
        text = _with_labels(text, template)
    if not values:
        return text
    return (_SpacedThousands() if _catalogue else string.Formatter()).format(text, **values)


@contextmanager
def inputs_labelled(labels: Mapping[str, str]) -> Iterator[None]:
    """Within it, messages call these parameters by their translated labels, as a dialog does."""
    token = _LABELS.set({name: tr("“{label}”", label=label) for name, label in labels.items()})
    try:
        yield
    finally:
        _LABELS.reset(token)


def input_name(name: str) -> str:
    """What the user knows a parameter by, for a message that takes it as a value."""
    return _LABELS.get({}).get(name, name)


def input_names(names: Iterable[str]) -> str:
    return ", ".join(map(input_name, names))


def names_an_input(text: str) -> bool:
    return any(label in text for label in _LABELS.get({}).values())


def _with_labels(text: str, template: str) -> str:
    """Only a template is searched, so a user's own names stay as they are."""
    if text == template:
        return _PARAMETER.sub(lambda found: input_name(found[0]), text)
    names = {found[0] for found in _PARAMETER.finditer(template)}
    words = re.compile(r"(?<![\w{'])[a-z][a-z0-9_]*\b(?![}'])")
    return words.sub(lambda found: input_name(found[0]) if found[0] in names else found[0], text)


class _SpacedThousands(string.Formatter):
    """Outside English a comma reads as the decimal mark."""

    def format_field(self, value: object, format_spec: str) -> str:
        text = format(value, format_spec)
        return text.replace(",", "\N{NO-BREAK SPACE}") if "," in format_spec else text


def set_language(locale: str) -> None:
    """Speak the language of a locale such as `ru` or `ru_RU`; English if it has no catalogue."""
    global _catalogue
    code = re.split("[^a-z]", locale.lower())[0]
    paths = sorted((LOCALE / code).glob("*.po"))
    _catalogue = {english: text for path in paths for english, text in translations(path).items()}


def translations(path: Path) -> dict[str, str]:
    """The entries of a .po file, less its header and those that are empty or marked fuzzy."""
    entries = _ENTRY.findall(path.read_text(encoding="utf-8-sig"))
    pairs = ((_joined(english), _joined(text)) for fuzzy, english, text in entries if not fuzzy)
    return {english: text for english, text in pairs if english and text}


def _joined(lines: str) -> str:
    # The escapes that catalogues use are also JSON's.
    inner = "".join(line.strip()[1:-1] for line in lines.split("\n"))
    return str(json.loads(f'"{inner}"', strict=False)) if "\\" in inner else inner
