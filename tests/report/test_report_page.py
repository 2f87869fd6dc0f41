import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from report_samples import AWKWARD_NAMES, COLUMNS, every_block, sample_report

from slopezone import __version__
from slopezone.algorithms import language
from slopezone.algorithms.report.blocks import Listing, Text


@pytest.fixture(scope="module")
def html():
    return sample_report(every_block(), materials=Path("/home/someone/soils.csv")).render().decode()


def test_alerts_and_assumptions_come_first_and_the_disclaimer_last(html):
    parts = ["Sample tool", __version__, "An alert", "An assumption", "A summary", "A warning"]
    places = [
        html.index(part) for part in [*parts, "A chapter", "min_depth", "A note", "no compliance"]
    ]
    assert places == sorted(places)


def test_inputs_are_listed_with_their_source_and_without_folders(html):
    assert "<td>soils.csv</td><td>given</td>" in html
    assert "<td>1 m</td><td>default</td>" in html
    assert "<td>0.125</td><td>given</td>" in html
    assert "someone" not in html


def test_a_table_is_cut_at_its_limit_and_leaves_out_hidden_columns(html):
    assert html.count("<td>0.99</td>") == 3
    assert "2 more" in html
    assert "for programs" not in html


def test_the_same_run_gives_the_same_bytes_whatever_the_matplotlib_settings(html):
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        again = sample_report(every_block(), materials=Path("soils.csv")).render()
    assert again.decode() == html


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_a_users_text_stays_text(name):
    page = sample_report(every_block(name)[:-1], name).render().decode()
    assert "<script" not in page
    drawing = base64.b64decode(re.search(r"svg\+xml;base64,([^\"]+)", page)[1])
    assert name in ElementTree.fromstring(drawing).itertext()


def test_declared_labels_are_translated(monkeypatch):
    words = {"Sample tool": "Образец", "Least depth": "Глубина", "Zone": "Зона", "Inputs": "Данные"}
    monkeypatch.setattr(language, "_catalogue", words)
    page = sample_report([Listing(COLUMNS, [{"zone": "stable"}])]).render().decode()
    assert all(
        russian in page and english + "<" not in page.replace("SlopeZone", "")
        for english, russian in words.items()
    )


def test_the_picture_is_the_first_map():
    assert sample_report(every_block()).picture().startswith(b"\x89PNG")
    assert sample_report([Text("No map here.")]).picture() is None
