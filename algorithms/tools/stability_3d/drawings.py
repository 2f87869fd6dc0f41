"""A mass in the report: in plan, in section along its movement, and in perspective."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...arrays import Array
from ...geodata.shapes import parts_of
from ...language import tr
from ...maps.section_analysis import section_record, stretches_along
from ...maps.spheres.masses import SolidMass
from ...report import palette
from ...report.blocks import Block, Drawing
from ...report.section_drawing import draw_section, section_size
from ...site.model import Site
from ...site.trace import Trace
from ...stability.columns import heading
from ...stability.findings import Limits, SectionRecord, Slip
from ...stability.surfaces import Surfaces

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NODES, _SLICES = 70, 40
# Of the drawn ground, in the mass's own extent.
_EXTENT = 1.5


def mass_drawings(site: Site, mass: SolidMass) -> list[Block]:
    caption = tr("In plan, with its thickness and the section's line, and its scar in perspective.")
    blocks: list[Block] = [Drawing(partial(_draw_views, site=site, mass=mass), caption, (9.0, 4.0))]
    if (record := _central_section(site, mass)) is not None:
        caption = tr("In section along its movement. The factor is that of the whole mass.")
        blocks.append(Drawing(partial(draw_section, record=record), caption, section_size(record)))
    return blocks


def _axis(mass: SolidMass) -> Array:
    """(2, 2): the ends of a line along the movement, through the deepest column."""
    grid, way = mass.thickness.grid, heading(mass.azimuth)
    x, y = grid.centres(grid.whole)
    deepest = mass.thickness.values >= 0.9 * mass.thickness.values.max()
    middle = np.array([x[deepest].mean(), y[deepest].mean()])
    along = (shapely.get_coordinates(mass.outline) - middle) @ way
    return middle + np.outer([along.min(), along.max()], way) * _EXTENT


def _central_section(site: Site, mass: SolidMass) -> SectionRecord | None:
    trace = Trace.of(shapely.LineString(_axis(mass)))
    for stretch in stretches_along(replace(site, overlays=()), trace, extended=False):
        section = stretch.section
        x = np.linspace(section.x[0], section.x[-1], 400)
        buried = np.flatnonzero(mass.thickness.sample(*stretch.trace.points(x)) > 0)
        if len(buried) > 2:
            x = np.linspace(x[buried[0]], x[buried[-1]], _SLICES + 1)
            z = section.ground_at(x) - mass.thickness.sample(*stretch.trace.points(x))
            slip = Slip(Surfaces(x[:, None], z[:, None]), mass.fos, mass.method, "3D", kh=site.kh)
            return section_record(site, stretch, Limits(), [slip], mass.fos)
    return None


def _draw_views(figure: Figure, site: Site, mass: SolidMass) -> None:
    from matplotlib.colors import LightSource, LinearSegmentedColormap, to_rgb

    low, high = np.reshape(mass.outline.bounds, (2, 2))
    middle, half = (low + high) / 2, _EXTENT * (high - low).max() / 2
    x, y = np.meshgrid(*[np.linspace(-half, half, _NODES)] * 2)
    ground = site.terrain.sample(x + middle[0], y + middle[1])
    thickness = np.nan_to_num(mass.thickness.sample(x + middle[0], y + middle[1]))
    colours = LinearSegmentedColormap.from_list("", [palette.YELLOW, palette.RED, palette.WINE])

    plan = figure.add_subplot(1, 5, (1, 2), aspect=1)
    plan.set(xlabel=tr("East, m"), ylabel=tr("North, m"), xlim=(-half, half), ylim=(-half, half))
    inside = np.ma.masked_less(thickness, 0.01 * mass.depth)
    shown = plan.pcolormesh(x, y, inside, cmap=colours, vmin=0, vmax=mass.depth, rasterized=True)
    if np.nanmax(ground) > np.nanmin(ground):
        plan.contour(x, y, ground, 12, colors="#6b7280", linewidths=0.5, linestyles="solid")
    for part in parts_of(mass.outline, "Polygon"):
        plan.plot(*(np.array(part.exterior.coords) - middle).T, color=palette.INK, linewidth=1)
    head, toe = np.clip(_axis(mass) - middle, -half, half)
    plan.annotate(
        "", tuple(toe), tuple(head), arrowprops={"arrowstyle": "->", "color": palette.INK}
    )
    figure.colorbar(shown, ax=plan, label=tr("Thickness, m"), location="top", shrink=0.7)

    view: Any = figure.add_subplot(1, 5, (3, 5), projection="3d")
    scar, light = ground - thickness, LightSource((mass.azimuth + 55) % 360, 45)
    faces = np.where(
        np.atleast_3d(inside.mask), to_rgb("#ddd6c4"), colours(thickness / mass.depth)[..., :3]
    )
    step = 2 * half / (_NODES - 1)
    shade = light.hillshade(np.nan_to_num(scar, nan=np.nanmin(scar))[::-1], dx=step, dy=step)[::-1]
    faces = np.dstack([faces * (0.6 + 0.4 * shade[..., None]), ~np.isnan(scar)])
    view.plot_surface(
        x, y, scar, facecolors=faces, rstride=1, cstride=1, shade=False, rasterized=True
    )
    view.set_box_aspect(
        (1, 1, max(np.nanmax(scar) - np.nanmin(scar), half / 20) / (2 * half)), zoom=1.2
    )
    view.view_init(28, 90 - mass.azimuth + 30)
    view.set_axis_off()
