"""Write the reference pages from the tools' declarations, into docs/reference or a given folder."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from slopezone.algorithms.toolkit import declaration as d
from slopezone.algorithms.toolkit.site_inputs import SITE_INPUTS
from slopezone.algorithms.tools import all_tools

_NOTICE = "<!-- Written by scripts/reference from the tools' declarations. Do not edit. -->"
_SITE_PAGE = "site-inputs.md"
_KINDS = {
    d.RasterInput: "raster",
    d.RasterListInput: "rasters",
    d.TableInput: "table",
    d.CrsInput: "coordinate system",
    d.SiteInput: "[site file](../site-file.md)",
    d.TextInput: "text",
    d.SwitchInput: "on or off",
}
# The manual's pages that explain each tool.
_GUIDES = {
    "how-to/area": ("zoning",),
    "how-to/road": ("corridor",),
    "how-to/route": ("find_route", "compare_routes"),
    "how-to/pit": ("pit_walls",),
    "how-to/rain": ("shallow_slides",),
    "tutorial": ("example",),
    "zoning": ("zoning",),
    "section-files": ("section",),
    "stability-3d": ("stability_3d",),
    "shallow-slides": ("shallow_slides",),
    "susceptibility": ("susceptibility",),
    "surface": ("surface",),
    "ground-model": ("materials", "strata", "viscosity"),
    "landslides": ("sections", "slip_surface", "back_analysis"),
    "roads": ("corridor", "find_route", "compare_routes"),
    "measures": ("piles", "anchors", "berm", "drainage"),
    "pit-walls": ("pit_walls", "bedding"),
    "dumps-and-monitoring": ("dump", "setback", "monitoring"),
    "tunnels": ("tunnel",),
    "swelling-soils": ("swelling_samples", "swelling_route", "seasonal_creep"),
}


def pages() -> dict[str, str]:
    tools = list(all_tools().values())
    parts = {
        "README.md": _index(tools),
        _SITE_PAGE: _site_page(tools),
        **{f"{tool.name}.md": _tool_page(tool) for tool in tools},
    }
    return {name: "\n\n".join([_NOTICE, *page]) + "\n" for name, page in parts.items()}


def _index(tools: Sequence[d.Tool]) -> list[str]:
    page = [
        "# Tool reference",
        "What these pages list is public and stays compatible. Each tool is a QGIS Processing "
        "algorithm, a command and a Python function, and one name serves all three:",
        _table(
            ("", "QGIS Processing", "Command line", "Python"),
            [
                ("Tool", "`slopezone:zoning`", "`slopezone zoning`", "`slopezone.zoning()`"),
                ("Parameter", "`MIN_DEPTH`", "`--min-depth`", "`min_depth`"),
                ("Output", "`OUTPUT_ZONES`", "a file or layer in `--out`", "`.zones`"),
            ],
        ),
        f"The tools that need a model of the ground share the [site inputs]({_SITE_PAGE}).",
        "QGIS has parameters of its own: `WORKERS`, the number of threads, and beside every "
        "`CRS` the switch `LOCAL_GRID`, by which a dialog gives `local`. A dialog takes a raster "
        "of geology as `GEOLOGY_RASTER`.",
    ]
    for group, title in d.GROUPS.items():
        rows = [(_link(t), _text(t.title), _text(t.summary)) for t in tools if t.group == group]
        if rows:
            page += [f"## {title}", _table(("Tool", "Title", "What it does"), rows)]
    return page


def _site_page(tools: Sequence[d.Tool]) -> list[str]:
    users = ", ".join(_link(tool) for tool in tools if _takes_site(tool))
    return [
        "# Site inputs",
        "These parameters describe the ground, and mean the same in every tool that takes them. "
        "They can be said once, in a [site file](../site-file.md).",
        *([f"Tools: {users}."] if users else []),
        *_parameters(SITE_INPUTS),
    ]


def _guides(tool: d.Tool) -> str:
    docs, links = Path(__file__).resolve().parents[1] / "docs", []
    for name in (name for name, tools in _GUIDES.items() if tool.name in tools):
        title = (docs / f"{name}.md").read_text(encoding="utf-8").partition("\n")[0]
        links.append(f"[{title.removeprefix('# ')}](../{name}.md)")
    return "; ".join(links)


def _tool_page(tool: d.Tool) -> list[str]:
    shared = SITE_INPUTS if _takes_site(tool) else ()
    page = [
        f"# {_text(tool.title)} (`{tool.name}`)",
        *map(_text, tool.help.split("\n\n")),
        *([f"In the manual: {_guides(tool)}."] if _guides(tool) else []),
        "## Calling it",
        _calls(tool),
        "## Parameters",
    ]
    if shared:
        page.append(f"It takes all the [site inputs]({_SITE_PAGE}), and these.")
    page += _parameters([p for p in tool.parameters if p not in shared])
    if tool.parallel:
        page.append("It can spread its work over several workers.")
    rows = [
        (f"`.{o.name}`", f"`OUTPUT_{o.name.upper()}`", _file(tool, o), _form(o), _meaning(o))
        for o in tool.all_outputs
    ]
    page += ["## Outputs", _table(("Python", "QGIS", "In `--out`", "Kind", "Meaning"), rows)]
    for output in tool.outputs:
        if isinstance(output, d.LayerOutput):
            fields = [(f"`{c.name}`", c.kind, c.unit, _text(c.label)) for c in output.columns]
            page += [
                f"### Fields of `{output.name}`",
                _table(("Field", "Type", "Unit", "Meaning"), fields),
            ]
    return page


def _takes_site(tool: d.Tool) -> bool:
    return all(parameter in tool.parameters for parameter in SITE_INPUTS)


def _calls(tool: d.Tool) -> str:
    needed = [p for p in tool.parameters if p.required]
    qgis = [f"{p.name.upper()}=…" for p in needed]
    command = [_flag(p) if isinstance(p, d.FileInput) else f"{_flag(p)} …" for p in needed]
    lines = [
        " ".join(["qgis_process run", f"slopezone:{tool.name}", "--", *qgis, "OUTPUT_REPORT=…"]),
        " ".join(["slopezone", tool.name.replace("_", "-"), *command, "--out results/"]),
        f"slopezone.{tool.name}({', '.join(f'{p.name}=…' for p in needed)})",
    ]
    return "\n".join(["```text", *lines, "```"])


def _parameters(parameters: Sequence[d.Parameter]) -> list[str]:
    def table(advanced: bool) -> list[str]:
        rows = [
            (
                f"`{p.name}`",
                f"`{_flag(p)}`",
                f"`{p.name.upper()}`",
                _kind(p),
                _default(p),
                _meaning(p),
            )
            for p in parameters
            if p.advanced == advanced
        ]
        heads = ("Python", "Command line", "QGIS", "Takes", "Default", "Meaning")
        return [_table(heads, rows)] if rows else []

    rare = table(advanced=True)
    return [*table(advanced=False), *(["Under Advanced in QGIS:", *rare] if rare else [])] or [
        "None."
    ]


def _flag(parameter: d.Parameter) -> str:
    if isinstance(parameter, d.FileInput):
        return parameter.name.upper()
    return f"--{parameter.name.replace('_', '-')}"


def _kind(parameter: d.Parameter) -> str:
    if isinstance(parameter, d.NumberInput):
        limits = (("≥", parameter.minimum), ("≤", parameter.maximum))
        words = ["whole number" if parameter.whole else "number", parameter.unit]
        words[0] += " or raster" * isinstance(parameter, d.NumberOrRasterInput)
        words += [f"{sign} {limit:g}" for sign, limit in limits if limit is not None]
        return ", ".join(filter(None, words))
    if isinstance(parameter, d.ChoiceInput):
        return ", ".join(f"`{choice}`" for choice in parameter.choices)
    if isinstance(parameter, d.LayerInput):
        kinds = [f"{shape}s" for shape in parameter.shapes]
        kinds += ["raster"] * parameter.or_raster + ["file"] * bool(parameter.files)
        return " or ".join(kinds)
    if isinstance(parameter, d.FieldInput):
        return f"a field of `{parameter.layer}`"
    if isinstance(parameter, d.FileInput):
        return f".{parameter.extension} file"
    return _KINDS[type(parameter)]


def _default(parameter: d.Parameter) -> str:
    default = parameter.default
    if parameter.required:
        return "required"
    if isinstance(default, bool):
        return "on" if default else "off"
    if default in (None, ""):
        return "none"
    return f"`{default}`" if isinstance(default, str) else f"{default:g}"


def _file(tool: d.Tool, output: d.Output) -> str:
    if isinstance(output, d.LayerOutput):
        in_package = f"`{tool.name}.gpkg`, layer `{output.name}`"
        return f"`{output.name}.csv`" if output.as_csv else in_package
    if isinstance(output, d.FileOutput):
        return f"`{output.name}.{output.extension}`"
    return f"`{output.name}.tif`" if isinstance(output, d.RasterOutput) else f"`{output.name}/`"


def _form(output: d.Output) -> str:
    if isinstance(output, d.LayerOutput):
        return f"{output.geometry or 'table'}{' Z' if output.has_z else ''}"
    if isinstance(output, d.RasterOutput):
        unit = "in the DEM's vertical unit" if output.elevation else output.unit
        return f"raster, {unit}" if unit else "raster"
    return "file" if isinstance(output, d.FileOutput) else "folder of rasters"


def _meaning(item: d.Parameter | d.Output) -> str:
    return f"**{_text(item.label)}.** {_text(item.help)}"


def _link(tool: d.Tool) -> str:
    return f"[`{tool.name}`]({tool.name}.md)"


def _text(text: str) -> str:
    """Plain text as one line of Markdown. What stands between backticks stays code."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    return "".join(p if p.startswith("`") else re.sub(r"([*<\[\\])", r"\\\1", p) for p in parts)


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def main(folder: Path) -> None:
    current = pages()
    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.glob("*.md"):
        if old.name not in current and old.read_text(encoding="utf-8").startswith(_NOTICE):
            old.unlink()
    for name, text in current.items():
        (folder / name).write_bytes(text.encode())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs/reference")
