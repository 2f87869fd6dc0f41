"""The section solver beside pyslope, xslope and the release: 50 slices, processor time.

python benchmarks/solver.py [plain] [design] [seam]
"""

from __future__ import annotations

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import pyslope
from measuring import package_folder
from xslope import solve
from xslope.fileio import load_slope_data, save_slope_data_to_xlsx
from xslope.search import circular_search
from xslope.seep import build_seep_data, run_seepage_analysis
from xslope.slice import generate_slices

from slopezone.algorithms.stability.checks import Check, run_check
from slopezone.algorithms.stability.mesh import mesh_of
from slopezone.algorithms.stability.methods import METHODS
from slopezone.algorithms.stability.search import Tally, evaluate
from slopezone.algorithms.stability.section_file import read_section_file
from slopezone.algorithms.stability.trials import TrialSpace

CASES = Path(__file__).resolve().parents[1] / "tests" / "stability" / "cases"
SLICES = 50
_BISHOP_SEARCH = """
import sys, time, timeit, pathlib
from slopezone.algorithms.stability.checks import Check, run_check
from slopezone.algorithms.stability.section_file import read_section_file
record = read_section_file(pathlib.Path(sys.argv[1])).record
search = lambda: run_check(record.section, Check("bishop", "search_circular"), record.limits)
print(min(timeit.repeat(search, timer=time.process_time, number=1, repeat=60)))
"""


def best_of(repeats: int, work: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            started = time.process_time()
            result = work()
            times.append(time.process_time() - started)
    return min(times), result


def ours(case: str, method: str, search: str) -> tuple[float, Any]:
    record = read_section_file(CASES / f"{case}.json").record
    return best_of(9, lambda: run_check(record.section, Check(method, search), record.limits))


def our_circles_a_second() -> float:
    """The search's coarse circles, all with the full number of slices."""
    record = read_section_file(CASES / "acads_1a.json").record
    space = TrialSpace(record.section, record.limits, follow=False)

    def work() -> int:
        tally = Tally()
        evaluate(space, METHODS["bishop"].factors, space.coarse(), SLICES, tally)
        return tally.tried

    seconds, count = best_of(9, work)
    return count / seconds


def by_pyslope() -> tuple[float, int]:
    slope = pyslope.Slope(height=10, angle=None, length=20)
    slope.set_materials(pyslope.Material(20, 19.6, 3, 15))
    slope.update_analysis_options(slices=SLICES, iterations=2000)
    slope.analyse_slope()
    return slope.get_min_FOS(), len(slope._search)


def bishop_search(released: bool) -> float:
    command = [sys.executable, "-c", _BISHOP_SEARCH, str(CASES / "acads_1a.json")]
    return float(subprocess.check_output(command, cwd=package_folder(released)))


def xslope_material(name: str, keys: dict[str, Any]) -> dict[str, Any]:
    material = {"name": name, "gamma": keys["unit_weight"], "option": "mc", "u": "none"}
    material |= {"c": keys["cohesion"], "phi": keys["friction"]}
    if rock := keys.get("hoek_brown"):
        material |= {"option": "hb", "hb_sci": rock["ucs"], "hb_gsi": rock["gsi"]}
        material |= {"hb_mi": rock["mi"], "hb_d": rock["disturbance"]}
    if k := keys.get("permeability"):
        material |= {"k1": k, "k2": k, "alpha": 0, "kr0": 0.001, "h0": -1}
    return material


def xslope_nail(nail: dict[str, Any]) -> dict[str, Any]:
    (x1, y1), (x2, y2), spacing = nail["head"], nail["tip"], nail["spacing"]
    ends = dict.fromkeys(("lp1", "lp2"), nail["tensile"] / nail["bond"])
    forces = {"t_max": nail["tensile"] / spacing, "tend1": nail["plate"] / spacing}
    kind = {"spacing": spacing, "dir": "axial", "appl": nail["mode"]}
    return {"x1": x1, "y1": y1, "x2": x2, "y2": y2, **ends, **forces, **kind}


def xslope_model(case: str, circle: tuple[float, float, float] = (40, 45, 21)) -> dict[str, Any]:
    """Its search starts from the circle."""
    file = json.loads((CASES / f"{case}.json").read_text())
    names = list(file["materials"])
    model = {
        "unit_system": "si",
        "gamma_water": 9.81,
        "tcrack_depth": 0,
        "tcrack_water": 0,
        "k_seismic": 0,
        "max_depth": file["base_z"],
        "materials": [xslope_material(*pair) for pair in file["materials"].items()],
        "reinforcement_lines": [xslope_nail(nail) for nail in file.get("reinforcement", ())],
        "line_loads": [
            {"x": load["x"], "y": file["ground"][-1][1], "P": load["force"], "angle": -90}
            for load in file.get("line_loads", ())
        ],
        "profile_lines": [
            {"coords": layer["top"] or file["ground"], "mat_id": names.index(layer["material"])}
            for layer in file["layers"]
        ],
        "circles": [dict(zip(("Xo", "Yo", "R", "Depth"), (*circle, circle[1] - circle[2])))],
    }
    if seepage := file.get("seepage"):
        heads = [{"head": head["level"], "coords": head["line"]} for head in seepage["heads"]]
        model["seepage_bc"] = {"specified_heads": heads, "exit_face": seepage["face"]}
    with tempfile.TemporaryDirectory() as folder:
        save_slope_data_to_xlsx(model, f"{folder}/model.xlsx")
        return load_slope_data(f"{folder}/model.xlsx")


def plain() -> None:
    now, then = (min(bishop_search(released) for _ in range(3)) for released in (False, True))
    print(f"Bishop search: {now:.4f} s; the release {then:.4f} s")
    seconds, answer = ours("acads_1a", "bishop", "search_circular")
    theirs, (fos, count) = best_of(3, by_pyslope)
    print(
        f"Bishop search: {answer.slip.fos:.4f} in {seconds:.4f} s; pyslope {fos:.4f} in "
        f"{theirs:.3f} s, {theirs / seconds:.0f} times as long"
    )
    rate = our_circles_a_second()
    print(
        f"Circles a second: {rate:,.0f} ({answer.tally.tried / seconds:,.0f} over a whole search); "
        f"pyslope {count / theirs:,.0f}, {rate * theirs / count:.0f} times fewer"
    )

    seconds, answer = ours("acads_1a", "spencer", "search_circular")
    model = xslope_model("acads_1a")
    theirs, found = best_of(1, lambda: circular_search(model, "spencer", num_slices=SLICES))
    print(
        f"Spencer search: {answer.slip.fos:.4f} in {seconds:.4f} s; xslope {found[0][0]['FS']:.4f} "
        f"in {theirs:.1f} s, {theirs / seconds:.0f} times as long"
    )


def design() -> None:
    for case, circle in (("hoek_brown_hammah", (20, 22, 17)), ("nail_amherst", (-4, 10, 10.5))):
        seconds, answer = ours(case, "bishop", "search_circular")
        search = partial(circular_search, xslope_model(case, circle), "bishop", num_slices=SLICES)
        theirs, found = best_of(1, search)
        print(
            f"{case}: {answer.slip.fos:.4f} in {seconds:.4f} s; xslope {found[0][0]['FS']:.4f} in "
            f"{theirs:.1f} s, {theirs / seconds:.0f} times as long"
        )
    for case in ("seepage_huang_jia", "seepage_acads_5"):
        seconds, file = best_of(5, partial(read_section_file, CASES / f"{case}.json"))
        section = file.record.section
        flow = section.water.flow
        lines = [*(head.line for head in flow.seepage.heads), flow.seepage.face]
        # xslope is given our mesh, so its time holds no meshing.
        mesh = mesh_of(section, flow.seepage.base, lines)
        triangles = {
            "nodes": np.column_stack([mesh.x, mesh.z]),
            "elements": np.pad(mesh.corners.T, ((0, 0), (0, 6))),
            "element_types": np.full(len(mesh.materials), 3),
            "element_materials": mesh.materials + 1,
        }
        model = xslope_model(case)
        given = best_of(1, partial(build_seep_data, triangles, model))[1]
        theirs, found = best_of(1, partial(run_seepage_analysis, given))
        print(
            f"{case}: {np.ptp(flow.stream):.3g} m²/s in {seconds:.3f} s; xslope "
            f"{found['flowrate']:.3g} in {theirs:.1f} s, {theirs / seconds:.0f} times as long"
        )


def seam() -> None:
    """xslope solves our non-circular surfaces of ACADS 3(a) again."""
    model = xslope_model("acads_3_weak_layer")
    for method, peer in (("spencer", solve.spencer), ("morgenstern_price", solve.mprice)):
        slip = ours("acads_3_weak_layer", method, "search_noncircular")[1].slip
        points = [
            {"X": x, "Y": z, "Movement": "Free"} for x, z in np.column_stack([slip.x, slip.z])
        ]
        slices = generate_slices(model, non_circ=points, num_slices=SLICES, debug=False)[1][0]
        theirs = peer(slices)[1]["FS"]
        print(f"ACADS 3(a), {method}: {slip.fos:.4f}; xslope on that surface {theirs:.4f}")


if __name__ == "__main__":
    for part in (plain, design, seam):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
