"""Tabulated heights of dumps and of cuts into them. VNIMI 1998, appendix 16.

All take design strengths, in kPa and degrees, and give metres; NaN outside the table.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Numbers

# What both tables of limit height assume of the spoil. The weight is the top of their range.
_COHESION = 19.6
_UNIT_WEIGHT = 19.1

# Table 2: a block for each dip, a group for each friction of the spoil, a cell for the contact's.
_CONTACT_AXES = ((7, 10, 12, 15), (30, 32, 34, 36), (15, 16, 18, 20, 22, 25))
_CONTACT = """
    101 110 142 150 161 166    98 125 147 156 165 176
    nan 122 160 170 179 187    96 123 160 178 189 194

     72  88 129 143 153 160    69  84 127 141 155 161
     66  80 125 146 159 168    65  78 122 152 171 180

     61  72 110 137 142 154    57  67 101 125 145 156
     55  61  95 132 149 157    54  58  92 147 158 168

     51  58  83 128 137 145    46  53  74 111 132 146
     44  51  69 101 140 148    41  47  65  94 142 150
"""
# Table 3, by the base's cohesion, the spoil's friction and the base's.
_WEAK_BASE_AXES = ((19.6, 39.2, 58.9, 78.5), (20, 23, 25, 27), (8, 10, 12))
_WEAK_BASE = """
     58  93 164    54  83 139    53  81 131    53  79 130
     94 143 258    87 128 216    85 122 202    84 119 195
    130 197 352   120 174 293   117 166 273   115 163 263
    166 250 446   152 221 370   148 211 345   145 206 330
"""
# The chart of H′ is lost. This is recomputed, by friction and angle, with 1 at the vertical.
_CUT_AXES = ((20, 25, 30, 35), (40, 50, 60, 70, 80, 90))
_CUT = """
     5.9 4.1 3.1 2.3 1.8 1
     8.2 4.9 3.4 2.5 1.8 1
    13.3 6.1 3.9 2.7 1.9 1
    32.8 8.3 4.5 3.0 2.0 1
"""
_TOP_OF_CHART = 12.0
# Table 3 states no dip. Ours: it is used up to this one, degrees.
_LEVEL = 5.0


def table_height(
    spoil: tuple[float, float], unit_weight: float, base: tuple[float, float], dip: Numbers
) -> Array:
    """The limit height by table 2 (strong spoil on a contact) or 3 (weak spoil on a weak base).

    `spoil` and `base` are cohesion and friction. The face is at the spoil's friction angle. Ours:
    heights scale with c/γ, so they are lowered in that ratio where it is less than the tables'.
    """
    scale = min(_UNIT_WEIGHT / unit_weight, 1.0) * min(spoil[0], base[0], _COHESION) / _COHESION
    contact = _interpolated(_CONTACT_AXES, _CONTACT, dip, spoil[1], base[1])
    cohesion = max(base[0], _COHESION)
    weak = _interpolated(_WEAK_BASE_AXES, _WEAK_BASE, cohesion, spoil[1], base[1])
    return scale * np.fmin(contact, np.where(np.abs(dip) <= _LEVEL, weak, np.nan))


def toe_cut_ratio(friction: float, angle: float) -> float:
    """H′: the height of a dry cut under level ground, in vertical heights H90. Clause 9.2."""
    ratio = _interpolated(_CUT_AXES, _CUT, min(friction, _CUT_AXES[0][-1]), angle)
    return float(np.minimum(ratio, _TOP_OF_CHART))


def _interpolated(axes: Sequence[Sequence[float]], text: str, *at: Numbers) -> Array:
    from scipy.interpolate import RegularGridInterpolator

    cells = np.array(text.split(), float).reshape([len(axis) for axis in axes])
    # Rounding keeps a value on the table's edge, such as atan(tan 30°), inside it.
    points = np.stack(np.broadcast_arrays(*at), axis=-1).round(2)
    both = np.stack([np.nan_to_num(cells), np.isnan(cells)], axis=-1)
    found = RegularGridInterpolator(axes, both, bounds_error=False)(points)
    return np.where(found[..., 1] > 0, np.nan, found[..., 0]).reshape(points.shape[:-1])
