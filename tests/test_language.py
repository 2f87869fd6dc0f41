import importlib
from pathlib import Path

import pytest

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.language import LOCALE, inputs_labelled, set_language, tr, translations
from slopezone.algorithms.tools import all_tools


@pytest.fixture(autouse=True)
def _english_afterwards():
    yield
    set_language("en")


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[1] / "scripts")
    return importlib.import_module("message_catalogues")


@pytest.mark.parametrize(("locale", "word"), [("ru", "м"), ("ru_RU", "м"), ("de", "m"), ("", "m")])
def test_language_follows_the_locale_and_falls_back_on_english(locale, word):
    set_language(locale)
    assert tr("m") == word


def test_thousands_are_spaced_where_a_comma_is_the_decimal_mark():
    assert tr("{count:,} {name}", count=12500, name="a,b") == "12,500 a,b"
    set_language("ru")
    assert tr("{count:,} {name}", count=12500, name="a,b") == "12\N{NO-BREAK SPACE}500 a,b"


def test_stored_reason_stays_english():
    set_language("ru")
    error = InputError("{length} km", length=3)
    assert (str(error), error.english) == ("3 км", "3 km")


LABELS = {"soil_depth": "Depth of soil", "bedrock": "Bedrock material", "water_depth": "Water"}


@pytest.mark.parametrize(
    ("template", "labelled"),
    [
        ("bedrock needs soil_depth.", "“Bedrock material” needs “Depth of soil”."),
        ("The bedrock is rigid. Give bedrock.", "The bedrock is rigid. Give “Bedrock material”."),
        ("If it is a depth, name the column water_depth.", None),
        ("Open soil_depth.tif, or 'soil_depth'.", None),
    ],
)
def test_a_dialog_s_labels_replace_parameters_but_not_words_columns_or_files(template, labelled):
    with inputs_labelled(LABELS):
        assert tr(template) == (labelled or template)
    assert tr(template) == template


def test_labels_reach_a_translation_and_leave_the_user_s_text_alone():
    set_language("ru")
    with inputs_labelled(LABELS):
        text = tr("bedrock needs soil_depth or soil_depths: the depth at which it lies.")
        assert text.startswith("Для «Bedrock material» нужен «Depth of soil» или soil_depths")
        assert tr("{soil_depth} is odd.", soil_depth="soil_depth") == "soil_depth is odd."


def test_catalogue_is_read_as_editors_write_it(tmp_path):
    lines = [
        *('msgid ""', 'msgstr "Language: ru\\n"', ""),
        *('msgid ""', '"One\\n"', '"\\"two\\""', 'msgstr ""', '"Раз\\n"', '"два"', ""),
        *("#, fuzzy, python-brace-format", 'msgid "Unsure"', 'msgstr "Спорно"', ""),
        *('msgid "Empty"', 'msgstr ""', ""),
        *('#~ msgid "Old"', '#~ msgstr "Старое"'),
    ]
    (tmp_path / "a.po").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    assert translations(tmp_path / "a.po") == {'One\n"two"': "Раз\nдва"}


def test_written_catalogue_reads_back(script, tmp_path):
    known = {'A "{b}"\n\nc\\d': 'А "{b}"\n\nв\\г'}
    text = script.po_text("ru", dict.fromkeys([*known, "New"], Path("a.py")), known)
    (tmp_path / "a.po").write_text(text, encoding="utf-8")
    assert translations(tmp_path / "a.po") == known


def test_check_names_what_is_missing_mismatched_and_stale(script):
    entries = dict.fromkeys(["{a:g} m", "New", "Fine"], Path("a.py"))
    held = {"{a:g} m": "{a} м", "Fine": "Да", "Gone": "Нет"}
    assert list(script.faults(entries, held, held, set(entries))) == [
        *('placeholders differ: "{a:g} m"', 'missing: "New"', 'stale: "Gone"')
    ]


def test_every_text_is_collected_and_has_its_russian(script):
    held = {path.stem: translations(path) for path in (LOCALE / "ru").glob("*.po")}
    known = {english: text for entries in held.values() for english, text in entries.items()}
    wanted = script.catalogues(known)
    found = {text for entries in wanted.values() for text in entries}
    for name, entries in wanted.items():
        assert not list(script.faults(entries, held[name], known, found)), "run scripts/messages"
    for tool in all_tools().values():
        items = (*tool.parameters, *tool.all_outputs)
        assert {tool.title, tool.help, *(t for i in items for t in (i.label, i.help))} <= found
    assert {"Ground model", "Spencer", "kN/m", "Unassessed", "Workers", "Section viewer"} <= found
