"""The manual's links and pictures lead somewhere, and it keeps no picture that it does not show."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]


def links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
            yield page, (page.parent / path).resolve() if path else page, anchor


def text_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    assert not [
        (page.name, target.name, anchor)
        for page, target, anchor in links()
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


def test_every_page_and_picture_is_linked():
    linked = {target for _, target, _ in links()}
    files = [*(ROOT / "docs").rglob("*.png"), *(ROOT / "docs").rglob("*.md")]
    assert not [path.name for path in files if path not in linked]
