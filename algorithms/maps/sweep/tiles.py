"""The work on one tile: a coarse level on its own nodes, or the fine levels on the map's cells."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ...arrays import Array
from ...geodata.grid import Grid, Window
from ...geodata.surface import read_window
from ...site.patches import holds
from ...stability.material import Material
from .bound import Bound
from .directions import AHEAD, ASIDE, AZIMUTH, BEHIND, PROBABILITY, TRUNCATED, Directions, State
from .ground import Ground, sample_ground
from .kernels import kernels
from .levels import Level, node_grid
from .plan import STEPS_ACROSS, Sweep, near_region
from .probability import weakened
from .profiles import nearest_nodes
from .shapes import LEAST_USE
from .yielding import CEILINGS, PREVIOUS, SHAKINGS

# Each map by name: an array (channels, rows, columns), as `directions` describes it.
Maps = dict[str, Array]
# Whether ground creeps, or fails late, is decided at a factor of 1.
CREEP_CEILING = 1.1
_DETAIL_NODES = 160
# A coarse node also serves the cells beside it, so it is shaken until its USE is this high.
_YIELDED = 1.3


@dataclass(frozen=True, eq=False)
class CoarseMaps:
    """A coarse level's results on a window of its nodes."""

    level: Level
    window: Window
    maps: Maps


def states_of(sweep: Sweep) -> dict[str, State]:
    site, criteria = sweep.site, sweep.criteria
    states = {"fos": State(channels=TRUNCATED + 1)}
    if site.kh:
        states["seismic"] = State(kh=site.kh, channels=TRUNCATED + 1)
    if criteria.creep and any(m.cohesion_structural is not None for m in site.materials.all):
        states["long_term"] = State(Material.long_term, ceiling=CREEP_CEILING)
        states["threshold"] = State(Material.at_creep_threshold, ceiling=CREEP_CEILING)
    if criteria.samples:
        states["probability"] = State(weakened, channels=PROBABILITY + 1)
    if sweep.yields:
        states |= {name: State(kh=kh, ceiling=CEILINGS[name]) for name, kh in SHAKINGS.items()}
    return states


def blank_maps(sweep: Sweep, shape: tuple[int, int]) -> Maps:
    """Beside the states: `natural`, before any clay swells, and `shallow`, without deep masses."""
    channels = {name: state.channels for name, state in states_of(sweep).items()}
    channels |= {"natural": 1} if sweep.site.softening else {}
    channels |= {"shallow": 1} if sweep.deep else {}
    return {name: np.zeros((count, *shape), np.float32) for name, count in channels.items()}


def result_grid(sweep: Sweep, level: Level) -> Grid:
    """Of a coarse level."""
    return node_grid(sweep.grid, level.power)


def sweep_coarse(sweep: Sweep, task: tuple[Level, Window]) -> CoarseMaps:
    level, tile = task
    grid, maps = result_grid(sweep, level), blank_maps(sweep, tile.shape)
    _search_level(sweep, level, level.number - 1, grid, tile, sweep.wanted(grid, tile, 2), maps, {})
    return CoarseMaps(level, tile, maps)


def sweep_fine(sweep: Sweep, task: tuple[Window, Sequence[CoarseMaps]]) -> Maps:
    """The map's cells, with USE 0 where nothing is known."""
    from scipy.ndimage import uniform_filter

    (tile, coarse), grid = task, sweep.grid
    around = ~np.isnan(read_window(sweep.site.terrain, grid, tile.grown(1)))
    wanted, maps = (
        sweep.wanted(grid, tile, 0.5 if sweep.area is None else 1.5) & around[1:-1, 1:-1],
        blank_maps(sweep, tile.shape),
    )
    grounds: dict[int, tuple[Ground, ...]] = {}
    if coarse and wanted.any() and (sweep.has_edges or sweep.site.strata):
        longest = next(level for level in sweep.levels if not level.is_coarse)
        grounds[0] = _sampled(sweep, longest, 0, grid, tile, wanted)
    for found in coarse:
        layers = _ending_layers(sweep, found, tile, grounds.get(0, ()))
        _merge(maps, _upsampled(found, tile, layers), wanted)
    for level in sweep.levels:
        if level.is_detail:
            _search_details(sweep, level, tile, wanted, maps)
        elif not level.is_coarse:
            power = -1 if sweep.has_edges and level.number < 1 else 0
            level_ground = _search_level(sweep, level, power, grid, tile, wanted, maps, grounds)
    # No mass is tried where none can come under the cap. A few cells among voids prove nothing.
    level_ground &= uniform_filter(around.astype(np.float32), 3)[1:-1, 1:-1] > 0.4
    for name in {"fos", "seismic", "natural"}.intersection(maps):
        np.maximum(maps[name][0], LEAST_USE * level_ground, out=maps[name][0])
    return maps


def _search_level(
    sweep: Sweep,
    level: Level,
    power: int,
    grid: Grid,
    window: Window,
    wanted: Array,
    maps: Maps,
    grounds: dict[int, tuple[Ground, ...]],
) -> Array:
    """Raise the maps on a window of nodes. Returns where no mass of the level is under the cap.

    The ground is sampled on nodes 2**power cells apart, unless `grounds` holds it already.
    """
    if sweep.changes is not None and not level.is_detail:
        wanted = wanted & near_region(sweep.changes, grid, window, level.reach / grid.cell)
    if not wanted.any():
        return wanted
    if power not in grounds:
        grounds[power] = _sampled(sweep, level, power, grid, window, wanted)
    harmless = wanted & bool(grounds[power])
    for swollen, ground in enumerate(grounds[power]):
        directions = Directions(sweep, level, ground, grid, window)
        on_ground = ground.nodes_at(*grid.centres(window))
        for name, state in states_of(sweep).items():
            bound = Bound(ground, state.loading(sweep, ground), level.longest * level.step)
            most = bound.most_use_around().take(on_ground)
            if name in PREVIOUS:
                # Ground that has yielded needs no harder shaking.
                np.maximum(maps[name][0], maps[PREVIOUS[name]][0], out=maps[name][0])
                most = most * (maps[PREVIOUS[name]][0] < (_YIELDED if level.is_coarse else 1))
            else:
                harmless &= most <= LEAST_USE
            natural = name == "fos" and not swollen and "natural" in maps
            to_beat = np.maximum(
                maps["natural" if natural else name][0], max(LEAST_USE, 1 / state.ceiling)
            )
            shallow = maps["shallow"][0] if name == "fos" and "shallow" in maps else None
            if natural:
                found = np.zeros_like(maps[name])
                found[0] = maps["natural"][0]
                directions.search(state, bound, wanted & (most > to_beat), found, shallow)
                maps["natural"][0] = found[0]
                _merge(maps, {name: found}, wanted)
            else:
                directions.search(state, bound, wanted & (most > to_beat), maps[name], shallow)
    return harmless


def _sampled(
    sweep: Sweep, level: Level, power: int, grid: Grid, window: Window, wanted: Array
) -> tuple[Ground, ...]:
    """The natural ground around the wanted nodes, then the swollen ground if it differs."""
    from scipy.ndimage import maximum_filter

    nodes, (x, y) = (
        node_grid(sweep.grid, power),
        (centres[wanted] for centres in grid.centres(window)),
    )
    bounds, reach = (x.min(), y.min(), x.max(), y.max()), level.reach + 2 * level.spacing
    around = nodes.window(bounds, reach).grown(1)
    rows, columns = nodes.cells(x, y)
    needed = np.zeros(around.shape, bool)
    needed.ravel()[nearest_nodes(around.shape, rows - around.top, columns - around.left)] = True
    needed = maximum_filter(
        needed, [2 * math.ceil(reach / side) + 1 for side in (nodes.dy, nodes.dx)]
    )
    return sample_ground(sweep.site, nodes, around, needed, sweep.relief, rim=power > 0)


def _search_details(sweep: Sweep, level: Level, tile: Window, wanted: Array, maps: Maps) -> None:
    """Near narrow polygons and roads. A cell takes the worst mass that reaches into it."""
    grid, per_cell = node_grid(sweep.grid, level.number + 1), 2 ** -(level.number + 1)
    reach = level.longest * level.step
    for block in sweep.grid.tiles(tile, 2 ** max(round(math.log2(_DETAIL_NODES / per_cell)), 0)):
        box = shapely.box(*sweep.grid.bounds(block)).buffer(reach, join_style="mitre")
        narrow = [
            shape
            for shape, width in sweep.details.touching(box)
            if width < STEPS_ACROSS * level.step
        ]
        cells = wanted[block.within(tile)]
        if not narrow or not cells.any():
            continue
        window = Window(*(edge * per_cell - per_cell // 2 for edge in block))
        near = shapely.union_all(shapely.intersection(narrow, box)).buffer(reach / 2, 2)
        near = holds(near, *grid.centres(window)) & cells.repeat(per_cell, 0).repeat(per_cell, 1)
        part = (slice(None), *block.within(tile))
        fine = {
            name: values[part].repeat(per_cell, 1).repeat(per_cell, 2)
            for name, values in maps.items()
        }
        before = fine["fos"][0].copy()
        _search_level(sweep, level, level.number, grid, window, near, fine, {})
        _from_centres(fine["fos"], fine["fos"][0] > before, grid, per_cell)
        for name, values in fine.items():
            by_cell = values.reshape(
                len(values), block.shape[0], per_cell, block.shape[1], per_cell
            )
            by_cell = by_cell.swapaxes(2, 3).reshape(len(values), *block.shape, -1)
            worst = (
                by_cell.argmax(axis=3)[:1] if len(values) > TRUNCATED else by_cell.argmax(axis=3)
            )
            maps[name][part] = np.take_along_axis(by_cell, worst[..., None], axis=3)[..., 0]


def _from_centres(masses: Array, found: Array, grid: Grid, per_cell: int) -> None:
    """Measure the masses that were found at fine nodes from the centres of their cells instead."""
    rows, columns = (index % per_cell - per_cell // 2 for index in np.nonzero(found))
    east, north, azimuth = columns * grid.dx, -rows * grid.dy, np.radians(masses[AZIMUTH][found])
    along = east * np.sin(azimuth) + north * np.cos(azimuth)
    masses[BEHIND][found] -= along
    masses[AHEAD][found] += along
    masses[ASIDE][found] = east * np.cos(azimuth) - north * np.sin(azimuth)


def _ending_layers(
    sweep: Sweep, coarse: CoarseMaps, tile: Window, grounds: Sequence[Ground]
) -> list[tuple[Array, Array]]:
    """For each weak layer that ends near a tile: which nodes lie on it, and which cells."""
    nodes, cells = result_grid(sweep, coarse.level).centres(coarse.window), sweep.grid.centres(tile)
    return [
        (
            ((floor.depth > 0) | np.isnan(ground.level)).take(ground.nodes_at(*nodes)),
            floor.depth.take(ground.nodes_at(*cells)).ravel() > 0,
        )
        for ground in grounds
        for floor in ground.floors
        if floor.ends and not floor.carried_on
    ]


def _upsampled(coarse: CoarseMaps, tile: Window, layers: Sequence[tuple[Array, Array]]) -> Maps:
    """A cell on one of `layers` gains nothing from the nodes beyond that layer's edge."""
    scale, window = 2.0**-coarse.level.power, coarse.window
    rows = np.arange(tile.top, tile.bottom) * scale - window.top
    columns = np.arange(tile.left, tile.right) * scale - window.left
    rows, columns = (
        v.astype(np.float32).ravel() for v in np.meshgrid(rows, columns, indexing="ij")
    )
    nearest, maps = nearest_nodes(window.shape, rows, columns), {}
    for name, values in coarse.maps.items():
        cells = values.reshape(len(values), -1).take(nearest, 1)
        for channel in range(1 if len(values) > TRUNCATED else len(values)):
            filled = _without_rays(values[channel], closing_radius(coarse.level))
            cells[channel] = kernels().bilinear_known(filled, rows, columns)
            for at_nodes, at_cells in layers:
                within = kernels().bilinear_known(np.where(at_nodes, filled, -1), rows, columns)
                np.maximum(cells[channel], within, out=cells[channel], where=at_cells)
        if len(values) > TRUNCATED:
            doubted = _without_rays(values[TRUNCATED], closing_radius(coarse.level))
            cells[TRUNCATED] = kernels().bilinear_known(doubted, rows, columns) > 0.5
        maps[name] = cells.reshape(-1, *tile.shape)
    return maps


def closing_radius(level: Level) -> int:
    """In a coarse level's nodes."""
    return round(0.6 * level.gap / level.spacing)


def _without_rays(values: Array, radius: int) -> Array:
    """Raised in the gaps that masses leave between the directions in which they were tried.

    A mass in a direction between two others is as bad as they are, so nothing is lowered.
    """
    from scipy.ndimage import grey_closing, uniform_filter

    if not values.any():
        return values
    rows, columns = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    closed = grey_closing(
        values, footprint=rows**2 + columns**2 <= radius * (radius + 1), mode="nearest"
    )
    return np.maximum(values, uniform_filter(closed, radius | 1, mode="nearest"))


def _merge(maps: Maps, more: Mapping[str, Array], wanted: Array) -> None:
    for name, values in more.items():
        if len(values) > TRUNCATED:
            np.copyto(maps[name], values, where=wanted & (values[0] > maps[name][0]))
        else:
            np.maximum(maps[name], values * wanted, out=maps[name])
