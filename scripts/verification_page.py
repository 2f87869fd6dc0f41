"""The results of docs/verification.md: every check of every case, by capability."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from slopezone.algorithms.report.section_export import section_picture
from slopezone.algorithms.stability.quantities import answered
from slopezone.algorithms.stability.section_file import read_section_file

ROOT = Path(__file__).resolve().parents[1]
PAGE, CASES = ROOT / "docs" / "verification.md", ROOT / "tests" / "stability" / "cases"
# Each heading, with what its cases need and the one that is drawn.
CAPABILITIES = {
    "Mohr-Coulomb ground": ("", "acads_3_weak_layer"),
    "Undrained strength": ("su_depth su_ratio", None),
    "Curved envelopes": ("hoek_brown power_curve shear_normal", "hoek_brown_hammah"),
    "Anisotropy": ("anisotropy", None),
    "Phreatic lines, aquifers and suction": ("phreatic material_line suction", None),
    "Seepage": ("seepage", "seepage_huang_jia"),
    "Rapid drawdown": ("drawdown_b_bar drawdown_three_stage", None),
    "Reinforcement": ("anchor nail geosynthetic", "geosynthetic_tiered_wall"),
    "Loads and earthquakes": ("trapezoid_load line_load kv ky", None),
    "Partial factors": ("partial_factors", None),
    "Reliability": ("reliability", None),
}
PUBLISHED, CLOSED, PROGRAMS = "Published values", "Closed forms", "Other programs' values"
_PROGRAMS = ("Slide", "SLOPE/W", "xslope", "D-Stability", "not published")
_SURFACES = {"search_circular": "circular search", "search_noncircular": "non-circular search"}
_HEADER = [
    "| Case | Surface | Method | Value | By | Ours | Difference |",
    "| --- | --- | --- | ---: | --- | ---: | ---: |",
]


def kind_of(check: dict[str, Any]) -> str:
    by = check["published_by"]
    return CLOSED if by == "closed form" else PROGRAMS if by.startswith(_PROGRAMS) else PUBLISHED


def main() -> None:
    rows: dict[tuple[str, str], list[str]] = defaultdict(list)
    counts, passed = Counter[str](), Counter[str]()
    for path in sorted(CASES.glob("*.json")):
        case, file = json.loads(path.read_text(encoding="utf-8")), read_section_file(path)
        need = case.get("needs", [""])[0]
        heading = next(h for h, (needs, _) in CAPABILITIES.items() if need in needs.split(" "))
        slips = []
        for check, parsed in zip(case["checks"], file.checks):
            answer, value = answered(file.record.section, parsed, file.record.limits)
            slips.append(answer.slip)
            off, surface = value / check["published"] - 1, check["surface"]
            within, kind = abs(off) <= check["tolerance"], kind_of(check)
            counts[kind] += 1
            passed[kind] += within
            shape = _SURFACES[surface] if isinstance(surface, str) else next(iter(surface))
            method = ", ".join(filter(None, (check["method"], check.get("quantity"))))
            mark = "" if within else "**"
            rows[heading, kind].append(
                f"| {path.stem} | {shape} | {method} | {check['published']:.4g} "
                f"| {check['published_by']} | {value:.4g} | {mark}{off:+.1%}{mark} |"
            )
        if path.stem == CAPABILITIES[heading][1]:
            shown = replace(file.record, slips=(min(slips, key=lambda slip: slip.fos),))
            (PAGE.parent / picture_of(path.stem)).write_bytes(section_picture(shown, "png"))

    lines = ["## Results", "", "| Checked against | Checks | Within tolerance |"]
    lines += ["| --- | ---: | ---: |"]
    lines += [f"| {k} | {counts[k]} | {passed[k]} |" for k in (PUBLISHED, CLOSED, PROGRAMS)]
    for heading, (_, drawn) in CAPABILITIES.items():
        lines += ["", f"### {heading}"]
        lines += ["", f"![The case {drawn}]({picture_of(drawn)})"] if drawn else []
        for kind in (PUBLISHED, CLOSED, PROGRAMS):
            if rows[heading, kind]:
                lines += ["", f"**{kind}**", "", *_HEADER, *rows[heading, kind]]
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(text[: text.index("## Results")] + "\n".join(lines) + "\n", encoding="utf-8")


def picture_of(case: str) -> str:
    return f"pictures/{case}.png"


if __name__ == "__main__":
    main()
