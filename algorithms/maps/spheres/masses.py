"""Single masses, solved in thousands of columns: those of a given sphere, and a search's worst."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Array
from ...errors import InputError
from ...geodata.grid import Grid, Window
from ...geodata.surface import GridSurface, read_window
from ...stability.column_bases import Bases, Elongation, burial
from ...stability.columns import COLUMN_METHODS, column_table, heading, movement
from ..flags import OK, Flags, flags_where
from .plan import Search
from .search import HIGHEST_FOS, REACH, families_of, is_counted
from .trials import Family, batches, masses_of, solve

# A mass has from this many columns to four times as many.
_COLUMNS = 3000
# A sphere is scanned for its masses on no more nodes across, and so many of the largest are solved.
_MOST_SCANNED, _MOST_MASSES, _LEAST_SCANNED = 1200, 20, 4
_MOVES_A_ROUND = 32
# Polishing keeps this far inside the range of volumes, since finer columns measure a little more
# or less. Within the second share of a limit, a mass is flagged.
_VOLUME_SLACK, _AT_LIMIT = 0.01, 0.1
EDGE_STATUS = "no factor: the mass reaches nodata or the edge of the DEM"
BURIED_STATUS = "no factor: the ground rises above the top of the sphere"
UNSOLVED_STATUS = "no factor: the method has no solution"


class Sphere(NamedTuple):
    """In the working frame."""

    x: float
    y: float
    z: float
    radius: float


@dataclass(frozen=True)
class Candidate:
    """A mass that the search has found on its coarse columns."""

    # Of their lattice.
    spacing: float
    sphere: Sphere
    # A point in it.
    x: float
    y: float
    fos: float
    volume: float
    area: float


@dataclass(frozen=True, eq=False)
class SolidMass:
    """Lengths are metres. `fos` includes the site's kh."""

    sphere: Sphere
    outline: BaseGeometry
    # 0 outside the outline.
    thickness: GridSurface
    method: str
    fos: float
    fos_static: float
    volume: float
    area_m2: float
    depth: float
    azimuth: float
    columns: int
    flags: Flags = frozenset()
    status: str = OK


@dataclass(frozen=True)
class _Shape:
    sphere: Sphere
    elongation: Elongation | None = None
    # Of the movement, if it is not to be found.
    azimuth: float | None = None


def sphere_masses(
    search: Search, sphere: Sphere, azimuth: float | None = None, width_ratio: float = 1.0
) -> list[SolidMass]:
    """Each mass that it cuts, the largest first. An ellipsoid needs its azimuth.

    One that is wider than the DEM is cut off by vertical sides, where the ground ends.
    """
    from scipy.ndimage import binary_dilation, find_objects, label

    elongation = None if azimuth is None or width_ratio == 1 else Elongation(width_ratio, azimuth)
    terrain, far = search.sweep.site.terrain, sphere.radius * max(width_ratio, 1)
    bounds, cell = (sphere.x, sphere.y) * 2, min(terrain.grid.dx, terrain.grid.dy)
    if (near := terrain.grid.window(bounds, far)).empty:
        return []
    nodes = search.nodes(
        cell * 2.0 ** math.ceil(math.log2(max(max(near.shape) / _MOST_SCANNED, 0.5)))
    )
    window = nodes.window(bounds, far).grown(1)
    (x, y), ground = nodes.centres(window), read_window(terrain, nodes, window)
    inside = burial(
        x - sphere.x, y - sphere.y, ground - sphere.z, np.array(sphere.radius), elongation
    )
    labels = label(inside > 0)[0]
    by_void = binary_dilation(np.isnan(ground), border_value=True)
    sizes, boxes, masses = np.bincount(labels.ravel())[1:], find_objects(labels), []
    runs_off = False
    for index in np.argsort(-sizes, kind="stable")[:_MOST_MASSES]:
        if sizes[index] < _LEAST_SCANNED:
            break
        box = boxes[index]
        own = labels[box] == index + 1
        xs, ys, depths, at_edge = (values[box][own] for values in (x, y, inside, by_void))
        shape = _Shape(sphere, elongation, azimuth)
        if elongation is not None and width_ratio > 1 and at_edge.any():
            across = np.asarray(elongation.across(xs - sphere.x, ys - sphere.y))
            sides = _clear_strip(across, at_edge, across[depths.argmax()], nodes.dx)
            if sides is not None:
                kept = (across > sides[0]) & (across < sides[1])
                xs, ys, depths, at_edge = (values[kept] for values in (xs, ys, depths, at_edge))
                shape = replace(shape, elongation=replace(elongation, sides=sides))
        seed, area = depths.argmax(), len(xs) * nodes.dx**2
        reach = max(np.abs(xs - xs[seed]).max(), np.abs(ys - ys[seed]).max()) + 2 * nodes.dx
        mass = min(
            _resolved(search, shape, xs[seed], ys[seed], area, reach),
            key=lambda found: np.nan_to_num(found.fos, nan=np.inf),
            default=None,
        )
        if mass is None:
            runs_off |= at_edge.any()
            continue
        if at_edge.any():
            mass = replace(mass, fos=np.nan, fos_static=np.nan, status=EDGE_STATUS)
        elif ground[box][own].max() > sphere.z + sphere.radius:
            mass = replace(mass, fos=np.nan, fos_static=np.nan, status=BURIED_STATUS)
        masses.append(mass)
    if runs_off and not masses:
        raise InputError(
            "The sphere's mass runs far past the edge of the DEM, or into nodata. Move the sphere, "
            "or make it smaller."
        )
    return masses


def _clear_strip(
    across: Array, at_edge: Array, middle: float, spacing: float
) -> tuple[float, float] | None:
    """The widest about `middle` in which a mass's head and toe lie on the DEM; None if narrow."""
    edge = across[at_edge]
    left = edge[edge <= middle].max(initial=-np.inf) + spacing / 2
    right = edge[edge >= middle].min(initial=np.inf) - spacing / 2
    return (float(left), float(right)) if right - left >= _LEAST_SCANNED * spacing else None


def polished(search: Search, task: tuple[Candidate, int]) -> SolidMass | None:
    """After so many rounds of descent on finer columns. None if those show it not to be valid."""
    (found, rounds), reach = task, 2 * REACH + 4
    nodes = search.nodes(found.spacing / 2)
    block = search.block(nodes.dx, _around(nodes, found.x, found.y, reach))
    if block is None:
        return None
    seed = block.node_at(np.array([found.x]), np.array([found.y]))
    middle = np.append(block.lattice.places(seed), block.lattice.ground[0, seed])
    sphere = np.array(found.sphere)[:, None] - block.origin
    slack = min(1 + _VOLUME_SLACK, (search.max_volume / search.min_volume) ** 0.25)
    low, high = search.min_volume * slack, search.max_volume / slack

    def scores(family: Family, spheres: Array) -> Array:
        """(3, trials): the factor if the mass is valid, else infinity; its volume and its area."""
        parts = []
        for part in batches(spheres.shape[1], reach):
            some = spheres[:, part]
            solved = solve(family, some, seed.repeat(some.shape[1]), reach)
            valid = solved.admissible & (solved.outside == 0)
            valid &= (solved.volume >= low) & (solved.volume <= high)
            fos = np.where(valid, np.minimum(solved.fos, HIGHEST_FOS), np.inf)
            parts.append([fos, solved.volume, solved.area])
        return np.hstack(parts)

    families = [family for family in families_of(search, block) if is_counted(family)]
    starts = np.hstack([scores(family, sphere) for family in families])
    index = int(np.nan_to_num(np.abs(starts[1] - found.volume), nan=np.inf).argmin())
    best, step = starts[:, index], 0.08
    for moves in np.random.RandomState(0).normal(size=(rounds, 4, _MOVES_A_ROUND)):
        trials = _moved(sphere[:, 0], middle, math.sqrt(found.area / math.pi), step * moves)
        scored = scores(families[index], trials)
        if scored[0].min() < best[0]:
            best, sphere = scored[:, scored[0].argmin()], trials[:, [scored[0].argmin()]]
            step *= 0.9
        else:
            step *= 0.5
    if np.isinf(best[0]):
        return None
    shape = _Shape(Sphere(*(sphere + block.origin)[:, 0].tolist()))
    row, column = np.divmod(_inner_nodes(families[index], sphere, seed, reach), block.grid.columns)
    far = (max(np.abs(row - reach).max(), np.abs(column - reach).max()) + 2) * nodes.dx
    masses = [
        mass
        for mass in _resolved(search, shape, found.x, found.y, best[2], far)
        if search.min_volume <= mass.volume <= search.max_volume and mass.status == OK
    ]
    mass = min(masses, key=lambda each: each.fos, default=None)
    if mass is None:
        return None
    limits = flags_where(
        least_volume=mass.volume < (1 + _AT_LIMIT) * search.min_volume,
        greatest_volume=mass.volume > (1 - _AT_LIMIT) * search.max_volume,
    )
    return replace(mass, flags=mass.flags - {"vertical_side"} | limits)


def _inner_nodes(family: Family, sphere: Array, seed: Array, reach: int) -> Array:
    nodes = solve(family, sphere, seed, reach).nodes
    return nodes[nodes >= 0]


def _moved(sphere: Array, middle: Array, size: float, moves: Array) -> Array:
    """(4, moves): shifted along the slope, and with the depth and the radius changed by shares."""
    normal = sphere[:3] - middle
    distance = np.linalg.norm(normal)
    normal, depth = normal / distance, (sphere[3] - distance) * np.exp(moves[2])
    across = np.cross(normal, [1.0, 0.0, 0.0] if abs(normal[0]) < 0.7 else [0.0, 1.0, 0.0])
    axes = np.array([across, np.cross(normal, across)]).T / np.linalg.norm(across)
    radius = sphere[3] * np.exp(moves[3])
    centres = middle[:, None] + size * axes @ moves[:2] + normal[:, None] * (radius - depth)
    return np.vstack([centres, radius])


def _around(nodes: Grid, x: float, y: float, reach: int) -> Window:
    row, column = (int(index) for index in nodes.cells(np.array(x), np.array(y)))
    return Window(row, row + 1, column, column + 1).grown(reach)


def _resolved(
    search: Search, shape: _Shape, x: float, y: float, area: float, far: float
) -> list[SolidMass]:
    """The mass that lies within `far` of a point in it: whole, and cut off along each floor."""
    grid = search.sweep.grid
    cell = min(grid.dx, grid.dy)
    spacing = max(math.sqrt(area / _COLUMNS), far / _MOST_SCANNED * 4)
    nodes = search.nodes(cell * 2.0 ** math.floor(math.log2(spacing / cell)))
    masses = list[SolidMass]()
    # Finer columns may join the mass to ground that the coarse ones left out.
    for reach in (math.ceil(far * stretch / nodes.dx) + 2 for stretch in (1.0, 1.7)):
        block = search.block(nodes.dx, _around(nodes, x, y, reach))
        if block is None:
            break
        sphere = np.array(shape.sphere)[:, None] - block.origin
        seed = block.node_at(np.array([x]), np.array([y]))
        for family in filter(is_counted, families_of(search, block)):
            cut, bases = masses_of(family, sphere, seed, reach, shape.elongation)
            if len(cut) and family.holds(bases)[0]:
                masses.append(_solid(search, family, shape, bases))
        if masses:
            break
    return masses


def _solid(search: Search, family: Family, shape: _Shape, bases: Bases) -> SolidMass:
    grid, lattice = family.block.grid, family.block.lattice
    columns = column_table(lattice, bases)
    area = columns.area
    way = movement(columns) if shape.azimuth is None else heading([shape.azimuth])
    fos, static = (
        float(np.minimum(COLUMN_METHODS[family.method](columns, way, kh)[0], HIGHEST_FOS))
        for kh in (family.kh, 0.0)
    )
    thickness, inside = np.zeros(lattice.shape, np.float32), np.zeros(lattice.shape, np.int32)
    np.add.at(thickness.ravel(), bases.node, bases.thickness * bases.plan_share)
    inside.ravel()[bases.node] = bases.share > 0.5
    cells = [part for value, part in search.sweep.site.frame.geo.polygonize(inside) if value]
    outline = shapely.transform(
        shapely.union_all(cells).normalize().simplify(0.9),
        lambda xy: xy * (grid.dx, -grid.dy) + (grid.west, grid.north),
    )
    high = lattice.ground[0].take(bases.node) > shape.sphere.z
    ru = any(material.ru for material in lattice.present)
    return SolidMass(
        sphere=shape.sphere,
        outline=outline,
        thickness=GridSurface(grid, thickness),
        method=family.method,
        fos=fos,
        fos_static=static,
        volume=float(bases.thickness @ area),
        area_m2=float(area.sum()),
        depth=float(bases.thickness.max()),
        azimuth=float(np.degrees(np.arctan2(*way))[0].round(6) % 360),
        columns=len(np.unique(bases.node)),
        flags=flags_where(
            cut_off=family.floor is not None,
            cut_sides=shape.elongation is not None and shape.elongation.sides is not None,
            vertical_side=(high & (bases.share < 1)).any(),
            assumed_dry=not (ru or search.sweep.site.has_water),
            below_required=fos < search.sweep.criteria.required_fos,
        ),
        status=UNSOLVED_STATUS if math.isnan(fos) else OK,
    )
