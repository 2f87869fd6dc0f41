import subprocess
import sys
from pathlib import Path

import pytest

from slopezone.algorithms.toolkit.declaration import LayerOutput
from slopezone.algorithms.tools import all_tools

ROOT = Path(__file__).parents[2]


def read_pages(folder):
    return {page.name: page.read_text(encoding="utf-8") for page in folder.glob("*.md")}


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    subprocess.run([sys.executable, ROOT / "scripts/reference_pages.py", folder], check=True)
    return read_pages(folder)


def test_the_committed_pages_are_current(pages):
    assert read_pages(ROOT / "docs/reference") == pages, "Run scripts/reference."


@pytest.mark.parametrize("tool", all_tools().values(), ids=lambda tool: tool.name)
def test_every_parameter_output_and_field_is_listed(pages, tool):
    page = pages[f"{tool.name}.md"]
    if "site-inputs.md" in page:
        page += pages["site-inputs.md"]
    names = [spelling for p in tool.parameters for spelling in (p.name, p.name.upper())]
    names += [f"OUTPUT_{output.name.upper()}" for output in tool.all_outputs]
    names += [c.name for o in tool.outputs if isinstance(o, LayerOutput) for c in o.columns]
    assert [name for name in names if f"`{name}`" not in page] == []
    assert f"({tool.name}.md)" in pages["README.md"]
