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
            rows = tr(
                "Rows flagged {flag}: {count} of {total}.", flag=flag, count=count, total=len(flags)
            )
            say("{text} {aside}", text=text, aside=rows)


def state_assumptions(run: Run, flags: Sequence[Set[str]]) -> None:
    """Say what the flags that any section may carry mean for the result."""
    assumptions = {
        "assumed_dry": tr("No groundwater is given, so the ground is taken as dry."),
        "peak_strength": tr(
            "A landslide's slip surface has no material of its own (slip_material), so it has the "
            "body's full strength. An old slip surface is usually weaker."
        ),
        "estimated_depth": tr(
            "A landslide's depth is not known, so it is estimated from its area, or from the part "
            "of its slip surface that is mapped."
        ),
        "creep_unchecked": tr(
            "Creep is not checked in materials that lack a structural cohesion "
            "(cohesion_structural), and has no speed without a viscosity."
        ),
        "river": tr(
            "The water table stands above the ground and falls gently along its banks. It is taken "
            "as a river, whose weight holds the ground. An artesian head would not."
        ),
        "strata_unknown": tr("Where no layer top is known, the top material is continued down."),
        "strata_extrapolated": tr("In places the layer tops are far from any borehole."),
    }
    warnings = {
        "coarse_dem": tr(
            "In places the critical slide is too small for the DEM's cells. A finer DEM may "
            "give a lower factor."
        ),
        "skew": tr(
            "Some sections do not run straight down the slope, but over 20° off. There they can "
            "prove the ground unstable or conditional, but not stable."
        ),
        "truncated": tr(
            "In places the DEM ends before the slope does, so a larger slide may be missed."
        ),
        "artesian": tr(
            "The water table slopes above the ground, and is taken as an artesian head, not a lake."
        ),
        "low_ky": tr(
            "In places the yield coefficient is under 0.05, below the range of the model. Read the "
            "displacement there only as large."
        ),
        "no_pga": tr("Where the shaking is not mapped, there is no displacement."),
        "overdesign": tr("With partial factors, each factor is an overdesign factor."),
        "slip_unsolved": tr("A method has no solution on a landslide's own slip surface."),
    }
    explain_flags(run.assume, flags, assumptions)
    explain_flags(run.warn, flags, warnings)


def warn_of_statuses(run: Run, statuses: Iterable[str]) -> None:
    for status, count in Counter(status for status in statuses if status != OK).items():
        run.warn("Rows with the status '{status}': {count}.", status=tr(status), count=count)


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
