"""The curves of the scores, and what the model has made of each predictor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...geodata.layer import Column
from ...language import tr
from ...report import palette
from ...report.blocks import Block, Chapter, Drawing, Listing, Text
from ...report.figures import add_legend, shortened
from ...report.numbers import number_text
from .comparison import Score
from .given_maps import MODEL, SLOPE
from .model import Model, curve_terms
from .samples import Predictors, Samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = (palette.BLUE, palette.GREEN, palette.ORANGE, palette.PINK, palette.SKY, palette.PURPLE)
_DASHES = ("-", "-.", ":")
_PANELS_ACROSS, _MOST_PANELS = 4, 12
_UNIT_COLUMNS = (
    Column("unit", "text", "Geological unit"),
    Column("area_share", "real", "Share of the area", "%"),
    Column("slide_share", "real", "Share of the landslides", "%"),
    Column("odds", "real", "Multiplies the odds by"),
)


@dataclass(frozen=True, eq=False)
class _Effect:
    title: str
    # Along the shares of the ground: the predictor's value, and what it adds to the log odds.
    values: Array
    odds: Array


_SHARES = (np.arange(100) + 0.5) / 100


def roc_drawing(scores: Sequence[Score]) -> Drawing:
    caption = tr("ROC curves. A ranking that knew nothing would follow the diagonal.")
    return Drawing(partial(_draw_curves, scores=scores), caption, (8.0, 4.6))


def model_chapter(model: Model, predictors: Predictors, samples: Samples, side: float) -> Chapter:
    method = tr(
        "The model is a logistic regression with a ridge penalty. Each predictor adds a curve to "
        "the log odds of a landslide. For its score the ground was cut into blocks {side:,.0f} m "
        "wide, and each block was ranked by models that had not seen it. The curves show "
        "association, not cause: predictors that go together share one effect.",
        side=float(f"{side:.2g}"),
    )
    effects = sorted(_effects(model, predictors, samples), key=lambda effect: -effect.odds.std())
    effects = effects[:_MOST_PANELS]
    caption = tr(
        "What each predictor multiplies the odds by, the strongest first. Its axis gives equal "
        "room to equal shares of the ground."
    )
    size = 9.0, 2.0 * math.ceil(len(effects) / _PANELS_ACROSS)
    blocks: list[Block] = [
        Text(method),
        Drawing(partial(_draw_effects, effects=effects), caption, size),
    ]
    slides = samples.weights * samples.slid
    units = [
        {
            "unit": predictors.geology.names[unit],
            "area_share": 100 * np.average(samples.units == unit, weights=samples.cells),
            "slide_share": 100 * np.average(samples.units == unit, weights=slides),
            "odds": math.exp(effect),
        }
        for unit, effect in sorted(model.unit_effects.items(), key=lambda pair: -pair[1])
    ]
    return Chapter(tr("The model"), [*blocks, *([Listing(_UNIT_COLUMNS, units)] if units else [])])


def _effects(model: Model, predictors: Predictors, samples: Samples) -> list[_Effect]:
    measures = {
        "hillside_slope": tr("Slope of the hillside, °"),
        "profile_curvature": tr("Convexity down the slope, 1/m"),
        "plan_curvature": tr("Convexity across the slope, 1/m"),
        "convexity": tr("Convexity of the hillside, 1/m"),
        "roughness": tr("Roughness"),
        "upslope_area": tr("Upslope area, m²/m"),
        "height_above_valley": tr("Height above the valley, m"),
        "elevation": tr("Elevation, m"),
        "northness": tr("Facing south (−1) or north (1)"),
        "eastness": tr("Facing west (−1) or east (1)"),
    }
    titles = [tr("Slope angle, °"), *(given.name for given in predictors.maps)]
    titles += [measures[name] for name in predictors.measures]
    effects = []
    for row, coefficients in model.curves.items():
        ground = samples.values[row, ~samples.slid]
        ground = np.sort(ground[~np.isnan(ground)])
        values = ground[(_SHARES * len(ground)).astype(np.intp)]
        odds = coefficients @ curve_terms(model.terms.rankings[row](values))
        effects.append(_Effect(titles[row], values, odds - odds.mean()))
    return effects


def _draw_curves(figure: Figure, scores: Sequence[Score]) -> None:
    (axes, beside), entries = figure.subplots(1, 2, gridspec_kw={"width_ratios": (3, 2)}), []
    beside.set_axis_off()
    axes.plot([0, 100], [0, 100], color=palette.GREY, linewidth=0.8)
    looks = {SLOPE: (palette.INK, "--", 1.2), MODEL: (palette.RED, "-", 2.0)}
    given = [score.map for score in scores if score.map not in looks]
    for number, name in enumerate(given):
        turn, shade = divmod(number, len(_COLOURS))
        looks[name] = _COLOURS[shade], _DASHES[turn % len(_DASHES)], 1.2
    for score in scores:
        if score.curve.size:
            colour, dashes, width = looks[score.map]
            (line,) = axes.plot(*100 * score.curve, color=colour, linestyle=dashes, linewidth=width)
            entries.append((line, f"{shortened(score.map, 32)}: {score.auc:.2f}"))
    axes.set(xlim=(0, 100), ylim=(0, 100), aspect="equal")
    axes.set_xlabel(tr("Share of the other ground, from the worst down, %"))
    axes.set_ylabel(tr("Share of the landslides, %"))
    axes.grid(color=palette.GREY, linewidth=0.3)
    add_legend(figure, entries, loc="center left", bbox_to_anchor=(0.62, 0.5), title="AUC")


def _draw_effects(figure: Figure, effects: Sequence[_Effect]) -> None:
    rows = math.ceil(len(effects) / _PANELS_ACROSS)
    panels = figure.subplots(rows, _PANELS_ACROSS, sharey=True, squeeze=False).ravel()
    reach = max(np.abs([effect.odds for effect in effects]).max(), math.log(2)) * 1.05
    base = 2 if reach < math.log(16) else 10
    powers = np.arange(-int(reach / math.log(base)), int(reach / math.log(base)) + 1)
    for axes, effect in zip(panels, effects):
        axes.axhline(0, color=palette.GREY, linewidth=0.8)
        axes.plot(_SHARES, effect.odds, color=palette.BLUE)
        axes.set_title(shortened(effect.title, 36), fontsize=8)
        ticks = [10, 50, 90]
        labels = ["∞" if np.isinf(v) else number_text(v, 2) for v in effect.values[ticks]]
        axes.set_xticks(_SHARES[ticks], labels, fontsize=8)
        axes.set_yticks(powers * math.log(base), [f"{float(base) ** p:g}" for p in powers])
        axes.set(xlim=(0, 1), ylim=(-reach, reach))
    for axes in panels[len(effects) :]:
        axes.set_visible(False)
