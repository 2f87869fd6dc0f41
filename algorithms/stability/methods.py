"""The limit-equilibrium methods by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from ..arrays import Array
from ..errors import InputError
from .equilibrium import Solver
from .force_polygon import force_polygon
from .maslov_berer import maslov_berer
from .rigorous import morgenstern_price, spencer
from .simplified import bishop, janbu, janbu_corrected, ordinary
from .slices import Slices
from .thrust_transfer import thrust_transfer


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    publication: str
    # A factor for each trial: infinite if nothing drives it, NaN if it is unsolved.
    factors: Callable[[Slices], Array]
    # Whether it holds on surfaces of any shape, well enough to search among them.
    any_shape: bool = True


_JANBU = "Janbu, Slope Stability Computations, 1973"
VNIMI = "VNIMI, Rules for Ensuring the Stability of Slopes in Open-Pit Coal Mines, 1998"
METHODS = {
    method.name: method
    for method in (
        Method(
            "ordinary",
            "Ordinary (Fellenius)",
            "Fellenius, Calculation of the Stability of Earth Dams, 1936",
            ordinary,
            any_shape=False,
        ),
        Method(
            "bishop",
            "Bishop simplified",
            "Bishop, The Use of the Slip Circle in the Stability Analysis of Slopes, 1955",
            bishop,
            any_shape=False,
        ),
        Method("janbu", "Janbu simplified", _JANBU, janbu),
        Method("janbu_corrected", "Janbu corrected", _JANBU, janbu_corrected),
        Method(
            "spencer",
            "Spencer",
            "Spencer, A Method of Analysis of the Stability of Embankments Assuming Parallel "
            "Inter-Slice Forces, 1967",
            spencer,
        ),
        Method(
            "morgenstern_price",
            "Morgenstern-Price",
            "Morgenstern and Price, The Analysis of the Stability of General Slip Surfaces, 1965",
            morgenstern_price,
        ),
        Method(
            "maslov_berer",
            "Maslov-Berer",
            "Soyuzdornii, Methodological Recommendations on Anti-Landslide Measures on Motor Roads "
            "under the Conditions of the Moldavian SSR, 1975",
            maslov_berer,
            any_shape=False,
        ),
        Method("force_polygon", "Force polygon", VNIMI, force_polygon, any_shape=False),
        Method("thrust_transfer", "Thrust transfer", VNIMI, thrust_transfer, any_shape=False),
    )
}
# Those same functions, which also give the strengths and the stresses that they settle on.
SOLVERS = {name: cast(Solver, method.factors) for name, method in METHODS.items()}
# Those that balance both forces and moments, and may have no solution.
RIGOROUS = ("spencer", "morgenstern_price")


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(
            "There is no method '{name}'; expected one of: {names}.",
            name=name,
            names=", ".join(METHODS),
        )
    return METHODS[name]
