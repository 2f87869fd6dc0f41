"""Steady seepage through a section, by linear finite elements: div(kr·k·grad H) = 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError, stop_if_cancelled
from .flow_field import FlowField, Seepage
from .material import RIGID_BEDROCK, WATER_UNIT_WEIGHT, Material
from .mesh import Mesh, mesh_of
from .section import Section, Water

# Of dry ground, as a share of its permeability.
_LEAST_KR = 1e-3
_LEAST_GARDNER_KR = 1e-6
# Of the greatest permeability: that of tight ground, in which a head must still be found.
_TIGHT = 1e-8
_MOST_ROUNDS, _REMEMBERED = 400, 5
# Of the range of the heads: the mean change at which they have settled, and the most that passes.
_SETTLED, _UNSETTLED = 2e-5, 2e-3
# The field is kept on a grid this many times as fine as the mesh.
_FINER = 3
# (points, 3): where kr is taken in a triangle. They are the middles of its nine equal parts.
_POINTS = np.array(
    [(i + k, j + k, 3 - i - j - 2 * k) for k in (1 / 3, 2 / 3) for i in range(3) for j in range(3)]
)
_POINTS = _POINTS[_POINTS.min(axis=1) > 0] / 3


def with_seepage(
    section: Section, seepage: Seepage, unit_weight: float = WATER_UNIT_WEIGHT
) -> Section:
    """With the pore pressures, the phreatic line and the ponds that these boundaries give."""
    faces = [] if seepage.face is None else [seepage.face]
    mesh = mesh_of(section, seepage.base, [*(given.line for given in seepage.heads), *faces])
    fixed = np.full(len(mesh.x), np.nan)
    for number, given in enumerate(seepage.heads, 1):
        nodes = mesh.on_line(given.line)
        if not nodes.any():
            raise InputError(
                "Head {number} of the seepage does not touch the model. Put its line on the "
                "ground, a side or the base.",
                number=number,
            )
        fixed[nodes] = given.level
    face = mesh.on_line(faces[0]) if faces else np.zeros(len(fixed), bool)
    elements = _Elements(mesh, section.materials, seepage.fringe)
    head = _settled_heads(elements, fixed, face & np.isnan(fixed))
    x = np.linspace(section.x[0], section.x[-1], _FINER * len(mesh.starts))
    z = np.linspace(seepage.base, mesh.z.max(), 2 * _FINER * np.diff(mesh.starts).max())
    stream = elements.stream_function(head)
    field = FlowField(seepage, x, z, mesh.resampled(head, x, z), mesh.resampled(stream, x, z))

    columns, shores = mesh.x[mesh.starts[:-1]], [given.line[:, 0] for given in seepage.heads]
    nodes = np.concatenate([columns, *shores]).clip(section.x[0], section.x[-1])
    apart = np.abs(nodes[:, None] - section.x).min(axis=1) > 1e-4
    nodes = np.union1d(section.x, nodes[apart].round(4))
    before = section.x
    section = section.on_nodes(nodes, lambda level: np.interp(nodes, before, level))
    line = np.minimum(np.interp(nodes, columns, _phreatic_line(mesh, head)), section.ground)
    pond = _ponds(section, seepage, line, mesh.tolerance)
    return replace(section, water=Water(np.maximum(line, pond), pond, unit_weight, flow=field))


class _Elements:
    """The triangles' equations. They are symmetric and banded, since nodes go column by column."""

    def __init__(self, mesh: Mesh, materials: Sequence[Material], fringe: float) -> None:
        self.mesh, self._fringe = mesh, fringe
        x, z = mesh.x[mesh.corners], mesh.z[mesh.corners]
        # (2, 3, triangles): the gradient of each corner's shape function, times twice the area.
        self._sides = np.array(
            [np.roll(z, -1, 0) - np.roll(z, 1, 0), np.roll(x, 1, 0) - np.roll(x, -1, 0)]
        )
        self._area = (self._sides[0] * (x - x[0])).sum(axis=0) / 2
        i, j = np.triu_indices(3)
        self._stiffness = (self._sides[:, i] * self._sides[:, j]).sum(axis=0) / (4 * self._area)
        first, second = np.sort([mesh.corners[i], mesh.corners[j]], axis=0)
        self._pairs, self._diagonals = (first, second), int((second - first).max()) + 1
        self._places = (first * self._diagonals + second - first).ravel()
        used = np.unique(mesh.materials).tolist()
        used = [index for index in used if materials[index] != RIGID_BEDROCK]
        given = [materials[index].permeability for index in used]
        if None in given and len(used) > 1:
            raise InputError(
                "Seepage needs the permeability of every material, and {material} has none.",
                material=materials[used[given.index(None)]].name,
            )
        # In one material the heads do not depend on it.
        known = [1.0 if m.permeability is None else m.permeability for m in materials]
        permeability = (np.array(known) * [m != RIGID_BEDROCK for m in materials])[mesh.materials]
        self._permeability = np.maximum(permeability, _TIGHT * permeability.max() or 1.0)
        self._gardner = [
            (mesh.materials == index, curve)
            for index in used
            if (curve := materials[index].gardner)
        ]

    def conductivity(self, head: Array) -> Array:
        """k·kr of each triangle, m/s."""
        suction = np.maximum(_POINTS @ (self.mesh.z - head)[self.mesh.corners], 0)
        share = 1 - (1 - _LEAST_KR) * np.minimum(suction / self._fringe, 1)
        for inside, (a, n) in self._gardner:
            share[:, inside] = np.maximum(1 / (1 + a * suction[:, inside] ** n), _LEAST_GARDNER_KR)
        return self._permeability * share.mean(axis=0)

    def solved(self, conductivity: Array, fixed: Array, sources: Array | None = None) -> Array:
        """`fixed` is NaN at the free nodes."""
        from scipy.linalg import solveh_banded

        held, count = ~np.isnan(fixed), len(fixed)
        known = np.nan_to_num(fixed)
        free = ~(held[self._pairs[0]] | held[self._pairs[1]])
        weights = (self._stiffness * conductivity * free).ravel()
        band = np.bincount(self._places, weights, count * self._diagonals).reshape(count, -1).T
        # A node that no triangle holds is left out too.
        held |= band[0] == 0
        band[0, held] = 1
        loads = (0 if sources is None else sources) - self.inflow(conductivity, known)
        return solveh_banded(
            band, np.where(held, known, loads), overwrite_ab=True, lower=True, check_finite=False
        )

    def inflow(self, conductivity: Array, head: Array) -> Array:
        """At each node, m²/s."""
        return self._gathered(conductivity * self._gradient(head))

    def stream_function(self, head: Array) -> Array:
        """Constant along each flow line, m²/s. Its gradient is the flow turned by a right angle."""
        (along, up), conductivity = self._gradient(head), self.conductivity(head)
        resistance = 1 / np.maximum(conductivity, 1e-6 * conductivity.max())
        turned = np.array([up, -along]) * conductivity * resistance
        fixed = np.append(0, np.full(len(head) - 1, np.nan))
        return self.solved(resistance, fixed, self._gathered(turned))

    def _gradient(self, head: Array) -> Array:
        return (self._sides * head[self.mesh.corners]).sum(axis=1) / (2 * self._area)

    def _gathered(self, flux: Array) -> Array:
        shares = (self._sides * flux[:, None]).sum(axis=0) / 2
        return np.bincount(self.mesh.corners.ravel(), shares.ravel(), len(self.mesh.x))


def _settled_heads(elements: _Elements, fixed: Array, face: Array) -> Array:
    """Picard's iteration from saturated ground, hastened by Anderson's mixing of its last steps."""
    z = elements.mesh.z
    span = max(np.nanmax(fixed) - min(np.nanmin(fixed), z[face].min(initial=np.inf)), 1e-3)
    head, seeping = np.full(len(z), np.nanmax(fixed)), face & (z < np.nanmax(fixed))
    heads, changes = list[Array](), list[Array]()
    best, least, damping, stalled = head, np.inf, 0.7, 0
    for _ in range(_MOST_ROUNDS):
        stop_if_cancelled()
        conductivity = elements.conductivity(head)
        found, seeping = _with_face(elements, conductivity, fixed, face, seeping)
        # The head in dry ground is barely determined, and bears on nothing but suction.
        error = np.mean(np.abs(found - head) * np.where(found > z, 1, 0.1)) / span
        stalled = 0 if error < least else stalled + 1
        if error < least:
            best, least = found, error
        if error < _SETTLED:
            break
        if stalled and not stalled % 8:
            heads, changes, damping = [], [], max(0.6 * damping, 0.05)
        heads, changes = [*heads[-_REMEMBERED:], head], [*changes[-_REMEMBERED:], found - head]
        steps, gains = np.diff(heads, axis=0), np.diff(changes, axis=0)
        mix = np.linalg.lstsq(gains @ gains.T, gains @ changes[-1], rcond=1e-10)[0]
        head = head + damping * changes[-1] - mix @ (steps + damping * gains)
    if least > _UNSETTLED:
        raise InputError(
            "The seepage does not settle. Make the fringe thicker, or the contrast between the "
            "permeabilities smaller."
        )
    return best


def _with_face(
    elements: _Elements, conductivity: Array, fixed: Array, face: Array, seeping: Array
) -> tuple[Array, Array]:
    """The heads, and the nodes of the face at which water flows out."""
    z = elements.mesh.z
    for _ in range(30):
        head = elements.solved(conductivity, np.where(seeping, z, fixed))
        outflow = elements.inflow(conductivity, head) <= 0
        seeping, before = face & np.where(seeping, outflow, head > z + 1e-9), seeping
        if (seeping == before).all():
            break
    return head, seeping


def _phreatic_line(mesh: Mesh, head: Array) -> Array:
    """In each column, the top of the highest saturated ground."""
    levels = []
    for first, after in zip(mesh.starts, mesh.starts[1:]):
        z, pressure = mesh.z[first:after], (head - mesh.z)[first:after]
        wet = np.flatnonzero(pressure >= -1e-9)
        if not len(wet):
            levels.append(head[first])
        elif wet[-1] == len(z) - 1:
            levels.append(z[-1])
        else:
            levels.append(np.interp(0, pressure[[wet[-1] + 1, wet[-1]]], z[[wet[-1] + 1, wet[-1]]]))
    return np.array(levels)


def _ponds(section: Section, seepage: Seepage, line: Array, tolerance: float) -> Array:
    """Water stands on the ground wherever a head's line lies on it, below the head's level."""
    pond, ground = line.copy(), shapely.points(section.x, section.ground)
    for given in seepage.heads:
        on = shapely.distance(shapely.linestrings(given.line), ground) < tolerance
        # A line on a side of the model meets the ground at one point.
        on &= np.append(on[1:], False) | np.append(False, on[:-1])
        pond[on] = np.where(given.level > section.ground, given.level, pond)[on]
        # The shore may lie between two nodes.
        flooded = on & (given.level > section.ground)
        shore = (np.append(flooded[1:], False) | np.append(False, flooded[:-1])) & ~flooded
        pond[shore & (given.level <= section.ground)] = given.level
    return pond
