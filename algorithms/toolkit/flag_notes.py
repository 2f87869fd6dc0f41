"""The log's explanations of the flags and statuses in a tool's results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set

from ..errors import InputError
from ..language import tr
from ..maps.flags import OK
from .run import Run

_MOST_WARNINGS = 20


def explain_flags(
    say: Callable[..., None], flags: Sequence[Set[str]], texts: Mapping[str, str]
) -> None:
    """`say` is a run's `assume` or `warn`, `flags` has a set a row, and `texts` are translated."""
    for flag, text in texts.items():
        if count := sum(flag in row_flags for row_flags in flags):
            say(
                "{text} Rows flagged {flag}: {count} of {total}.",
                text=text,
                flag=flag,
                count=count,
                total=len(flags),
            )


def state_assumptions(run: Run, flags: Sequence[Set[str]]) -> None:
    """Say what the flags that any section may carry mean for the result."""
    assumptions = {
        "assumed_dry": tr("No groundwater is given, so the ground is taken as dry."),
        "peak_strength": tr(
            "A landslide has no slip_material, so its slip surface has the body's full strength. "
            "An old slip surface is usually weaker."
        ),
        "estimated_depth": tr(
            "A landslide has no depth, so one is estimated from its area, or from the part that "
            "slip_surface covers."
        ),
        "creep_unchecked": tr(
            "Creep is not checked in materials that lack cohesion_structural, and has no speed "
            "without a viscosity."
        ),
        "river": tr(
            "The water table stands above the ground and falls gently along its banks. It is taken "
            "as a river, whose weight holds the ground. An artesian head would not."
        ),
        "strata_unknown": tr("Where no layer top is known, the top material is continued down."),
        "strata_extrapolated": tr("In places the layer tops are far from any borehole."),
    }
    warnings = {
        "coarse_dem": tr("The DEM is too coarse for the critical surface. Use a finer one."),
        "skew": tr(
            "Part of a line is over 20° off the fall line. It can prove that ground unstable or "
            "conditional, but not stable."
        ),
        "truncated": tr("The edge of the DEM, or nodata, stopped a search."),
        "artesian": tr(
            "The water table slopes above the ground, and is taken as an artesian head, not a lake."
        ),
        "low_ky": tr(
            "ky is under 0.05, below the range of the model. Read the displacement only as large."
        ),
        "no_pga": tr("Where the raster of pga has no value, there is no displacement."),
        "overdesign": tr("With partial factors, each factor is an overdesign factor."),
        "slip_unsolved": tr("A method has no solution on a landslide's own slip surface."),
    }
    explain_flags(run.assume, flags, assumptions)
    explain_flags(run.warn, flags, warnings)


def warn_of_statuses(run: Run, statuses: Iterable[str]) -> None:
    for status, count in Counter(status for status in statuses if status != OK).items():
        run.warn("Rows with the status '{status}': {count}.", status=status, count=count)


def warn_of_sections(run: Run, reasons: Sequence[InputError | None]) -> None:
    """Why sections, in the order of their numbers, have a gap or no result."""
    troubled = [(number, reason) for number, reason in enumerate(reasons, 1) if reason is not None]
    for number, reason in troubled[:_MOST_WARNINGS]:
        run.warn("Section {number}: {reason}.", number=number, reason=reason)
    if len(troubled) > _MOST_WARNINGS:
        run.warn(
            "More sections with a gap or no result, which their status explains: {count}.",
            count=len(troubled) - _MOST_WARNINGS,
        )
