"""When a measure has reached the required factor of 1.3, and what is said if it has not."""

import math
from types import SimpleNamespace as Stub

import numpy as np
import pytest
import shapely

from slopezone.algorithms.errors import InputError
from slopezone.algorithms.site.trace import Trace
from slopezone.algorithms.tools.measures import berm_sizing, tiers
from slopezone.algorithms.tools.measures.sections import Factors, lowest_factors, section_factors

LINE = shapely.LineString([(0, 0), (100, 0)])
MASS = Stub(line=LINE)
HELD = Factors(1.0, 1.5, 1.4, 1.4)
OTHER_MASS_FAILS = Factors(1.0, 1.5, 1.1, 1.1)


def tier(*fos_below, force=100, **design):
    """At 50 m along the line."""
    places = [Stub(mass=MASS, x=50, fos_below=fos) for fos in fos_below]
    return tiers.Tier(None, places, Stub(force=force), tiers.RowDesign(**design))


def check(*spans, line=LINE):
    """With searched masses between these distances, worst first."""
    slips = [Stub(x=np.linspace(*span, 3), fos=1.1) for span in spans]
    return Stub(line=line, fos=1.1, slips=slips, found=Stub(stretch=Stub(trace=Trace.of(line))))


ABOVE, BELOW = check((10, 40), (60, 90)), check((60, 90), (10, 40))
SOUND = Stub(fos=2.0, slips=[])


@pytest.mark.parametrize(
    ("rows", "factors", "worst", "says"),
    [
        ([tier(1.3, fos_tips=1.3)], Factors(1.0, 1.3, 1.3, 1.3), ABOVE, None),
        ([tier(2, 1.29)], HELD, ABOVE, "slide below the row has 1.29"),
        ([tier(1.2, force=0)], HELD, ABOVE, "slide below the row has 1.20"),
        ([tier(1.2, force=0)], Factors(1.4, 1.4, 1.4, 1.4), ABOVE, None),
        ([tier(2, fos_tips=1.297)], HELD, ABOVE, "beneath the row has 1.29"),
        ([tier(2)], Factors(1.0, 1.5, 1.4), ABOVE, "not proved"),
        ([tier(2), tier(force=0, refusal=InputError(""))], OTHER_MASS_FAILS, ABOVE, "another tier"),
        ([tier(2)], OTHER_MASS_FAILS, ABOVE, "mass above the row has 1.10"),
        ([tier(2)], OTHER_MASS_FAILS, BELOW, "mass below the row has 1.10"),
        ([tier(2)], Factors(1.0, 1.1, 1.2, 1.1), ABOVE, "even with the row"),
        ([tier(2)], Factors(1.0, 1.1, 1.2, 1.1), check((10, 40), line=LINE.reverse()), "flank"),
    ],
)
def test_a_row_reaches_the_factor_only_if_every_check_does(rows, factors, worst, says):
    reason = tiers.shortfall(rows[0], rows, factors, [SOUND, worst], 1.3)
    assert reason is None if says is None else says in reason.english


@pytest.mark.parametrize(
    ("factors", "worst", "says"),
    [
        (Factors(1.0, 1.3, 1.3, 1.3), ABOVE, None),
        (Factors(1.0, 1.5, 1.4), ABOVE, "not proved"),
        (Factors(1.0, 1.1, 1.2, 1.1), ABOVE, "neighbours"),
        (OTHER_MASS_FAILS, ABOVE, "starts above the works has 1.10"),
        (OTHER_MASS_FAILS, check((45, 100), (10, 40)), "runs on below"),
        (OTHER_MASS_FAILS, check((10, 55)), "starts above"),
        (OTHER_MASS_FAILS, check((38, 58)), "in or under the works"),
    ],
)
def test_earthworks_that_fall_short_say_where(factors, worst, says):
    work = Stub(footprint=shapely.box(40, -5, 60, 5))
    reason = berm_sizing.shortfall(factors, [SOUND, worst], work, 1.3)
    assert reason is None if says is None else says in reason.english


def test_one_mass_or_section_with_no_solution_leaves_the_factor_unknown():
    solved, unsolved = [Stub(fos=1.5)], [Stub(fos=1.5), Stub(fos=math.nan)]
    known, unknown = (section_factors(ABOVE, masses, masses) for masses in (solved, unsolved))
    assert known == Factors(1.5, 1.5, 1.1, 1.1)
    assert np.isnan([unknown.fos_before, unknown.fos_slide_after, unknown.fos_after]).all()
    whole = lowest_factors([Stub(factors=known), Stub(factors=unknown)])
    assert (whole.fos_before, math.isnan(whole.fos_after)) == (1.5, True)
