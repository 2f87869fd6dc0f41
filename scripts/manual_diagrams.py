"""Draw the manual's diagrams of geometry, into docs/pictures or a given folder.

They are sketches in metres and to true scale, with the names that the pages use.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, Rectangle
from PIL import Image

from slopezone.algorithms.report.palette import BLUE, INK, ORANGE, PURPLE, RED, SKY, YELLOW

SOIL, ROCK, FILL, MASS, FAINT = "#efe3c8", "#cfcac2", "#d2ae7c", "#e9b9a0", "#7b8794"
DIAGRAMS = {}


def diagram(west, east, low, high):
    """Registers a function that draws within these limits, under its own name."""

    def register(draw):
        DIAGRAMS[draw.__name__.replace("_", "-")] = draw, (west, east), (low, high)
        return draw

    return register


class Sketch:
    def __init__(self, axes):
        self.axes = axes

    def line(self, points, colour=INK, width=1.4, style="-"):
        self.axes.plot(*np.transpose(points), color=colour, lw=width, ls=style)

    def fill(self, points, colour, **look):
        self.axes.fill(*np.transpose(points), **{"fc": colour, "lw": 0, **look})

    def ground(self, points, colour=SOIL, width=1.4):
        self.fill([*points, (points[-1][0], -999), (points[0][0], -999)], colour)
        self.line(points, width=width)

    def mass(self, ground, surface, colour=MASS, edge=RED):
        x = np.array(surface)[:, 0]
        top = [point for point in ground if x.min() < point[0] < x.max()]
        ends = [(end, level(ground, end)) for end in (x.min(), x.max())]
        self.fill([ends[0], *top, ends[1], *sorted(map(tuple, surface), reverse=True)], colour)
        self.line(surface, edge, 1.8)

    def water(self, points):
        self.line(points, BLUE, 1.2, "--")

    def text(self, words, at, colour=INK, **look):
        self.axes.text(
            *at, words, color=colour, size=10, **{"ha": "center", "va": "center", **look}
        )

    def note(self, words, at, target, colour=INK):
        leader = {"arrowstyle": "-", "color": FAINT, "lw": 0.8, "shrinkB": 0}
        look = {"ha": "center", "va": "center", "size": 10, "color": colour}
        self.axes.annotate(words, target, at, arrowprops=leader, **look)

    def arrow(self, start, end, colour=INK, style="-|>"):
        look = {"arrowstyle": style, "color": colour, "lw": 1.1, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", end, start, arrowprops=look)

    def measure(self, words, start, end, offset):
        """A dimension, with its name `offset` from its middle."""
        self.arrow(start, end, style="<|-|>")
        self.text(words, np.mean([start, end], axis=0) + offset)

    def angle(self, words, corner, radius, degrees, at):
        turn = {"theta1": degrees[0], "theta2": degrees[1]}
        self.axes.add_patch(Arc(corner, 2 * radius, 2 * radius, color=INK, lw=0.9, **turn))
        self.text(words, at)

    def box(self, corner, width, height, colour):
        self.axes.add_patch(Rectangle(corner, width, height, fc=colour, lw=0, zorder=1.5))

    def circle(self, centre, radius, colour="white"):
        self.axes.add_patch(Circle(centre, radius, fc=colour, ec=INK, lw=1.2, zorder=3))


def level(points, x):
    return np.interp(x, *np.transpose(points))


def lowered(points, depth):
    return [(x, z - depth) for x, z in points]


def arc(start, end, half_angle):
    """A circle's arc that hangs below the chord from left to right."""
    start, end, half = complex(*start), complex(*end), np.radians(half_angle)
    centre = (start + end) / 2 + 0.5j * (end - start) / np.tan(half)
    points = centre + (start - centre) * np.exp(1j * np.linspace(0, 2 * half, 60))
    return np.column_stack([points.real, points.imag])


def arc_under(ground, left, right, half_angle):
    return arc((left, level(ground, left)), (right, level(ground, right)), half_angle)


@diagram(0, 120, -9, 32)
def slices(s):
    ground = [(0, 0), (25, 0), (70, 22), (120, 22)]
    s.ground(ground)
    surface = arc((20, 0), (86, 17), 33)
    s.mass(ground, surface)
    s.line([(86, 17), (86, 22)], RED, 1.8)
    for x in np.linspace(20, 86, 12)[1:-1]:
        s.line([(x, level(surface, x)), (x, level(ground, x))], FAINT, 0.6)
    s.fill(
        [
            (x, level(line, x))
            for x, line in ((56, surface), (62, surface), (62, ground), (56, ground))
        ],
        ORANGE,
    )
    s.arrow((59, 11), (59, 3))
    s.arrow((59, 11), (52, 11))
    s.text("W", (59, 13))
    s.text("kh·W", (48.5, 7.5))
    s.water([(0, -1), (28, -1), (70, 12), (120, 15)])
    base = (59, level(surface, 59))
    s.line([base, (76, base[1])], FAINT, 0.8)
    s.angle("α", base, 11, (0, 24), (72.5, base[1] + 2.4))
    s.note("slice", (50, 24), (58, 15.5))
    s.note("tension crack", (100, 27), (86, 20))
    s.note("slip surface", (25, -6.5), (35, level(surface, 35)), RED)
    s.text("piezometric line", (106, 11), BLUE)
    s.note("toe", (18, 7), (25, 0))
    s.note("crest", (66, 28), (70, 22))


@diagram(0, 120, -13, 32)
def sweep(s):
    ground = [(0, 0), (35, 0), (70, 21), (120, 21)]
    s.ground(ground)
    s.mass(ground, arc_under(ground, 35, 77, 28))
    for left, right, bend in ((50, 66, 30), (20, 95, 30), (56, 86, 25)):
        s.line(arc_under(ground, left, right, bend), FAINT, 1)
    s.axes.plot(61, 17.6, "v", color=INK)
    s.note("a cell takes the lowest factor\nof the masses that contain it", (34, 25), (60, 18))
    s.note("the governing mass", (90, 28), (74, 19), RED)
    s.measure("", (55, level(ground, 55)), (55, level(arc_under(ground, 35, 77, 28), 55)), (0, 0))
    s.note("slide_depth", (85, 0), (55, 8))
    bands = ((0, 20, SKY, "stable"), (20, 35, YELLOW, ""), (35, 77, RED, "unstable"))
    for left, right, colour, name in (
        *bands,
        (77, 95, YELLOW, "conditional"),
        (95, 120, SKY, "stable"),
    ):
        s.box((left, -13), right - left, 5, colour)
        s.text(name, ((left + right) / 2, -10.5), "white" if colour == RED else INK)


@diagram(0, 200, -14, 50)
def runout(s):
    ground = [(0, 0), (70, 1), (105, 8), (155, 36), (200, 38)]
    s.ground(ground)
    s.mass(ground, arc_under(ground, 118, 162, 25))
    s.line([(30, 0.4), (162, 36.3)], INK, 1, "--")
    s.angle("reach angle", (30, 0.4), 30, (0, 15), (46, 12))
    s.line([(118, -7), (118, 15)], FAINT, 0.6)
    s.line([(30, -7), (30, 0)], FAINT, 0.6)
    s.measure("runout", (30, -6), (118, -6), (0, -4))
    s.measure("behind_scarp", (162, 41), (180, 41), (0, 5))
    s.note("unstable ground, or\na mapped landslide", (108, 40), (138, 24), RED)


@diagram(0, 130, -6, 38)
def landslide(s):
    ground = [
        (0, 0),
        (14, 1),
        (21, 6),
        (40, 10),
        (52, 12),
        (64, 16),
        (86, 21),
        (99, 25.7),
        (105, 29),
        (130, 33),
    ]
    s.ground(ground)
    surface = arc_under(ground, 14, 105, 24)
    s.mass(ground, surface, "#d9c2e3", PURPLE)
    s.measure("depth", (64, 16), (64, level(surface, 64)), (6, 1.5))
    s.measure("the outline that you map", (14, 33), (105, 33), (0, 2.5))
    for x in (14, 105):
        s.line([(x, level(ground, x)), (x, 34)], FAINT, 0.6)
    s.note("body: material", (40, 21), (42, 6))
    s.note("slip surface: slip_material", (98, 1), (80, level(surface, 80)), PURPLE)
    s.note("head scarp", (118, 20), (102, 27.3))
    s.note("toe", (6, 9), (17, 3))
    s.arrow((84, 26), (68, 22))


@diagram(0, 60, -7, 15)
def road(s):
    natural = [(0, -4), (60, 12)]
    s.ground([(0, -4), (30, 4), (36, 4), (38.2, 6.2), (60, 12)])
    s.ground([(0, -4), (30, 4)])
    s.fill([(14, -0.27), (21, 4), (30, 4)], FILL, ec=INK, lw=1.4)
    s.line([(30, 4), (38.2, 6.2)], FAINT, 1, "--")
    s.water(lowered(natural, 4.5))
    s.line([(21, 4), (36, 4)], INK, 3)
    s.measure("width", (21, 8), (36, 8), (0, 1.2))
    for x in (21, 36):
        s.line([(x, 4), (x, 8.5)], FAINT, 0.6)
    s.line([(28.5, 2.5), (28.5, 7)], FAINT, 0.8, "-.")
    s.note("fill_slope", (10, 5), (17.5, 1.9))
    s.note("cut_slope", (43, 12), (37.3, 5.3))
    s.note("fill", (21, -1.3), (22, 3))
    s.note("design level, on the centreline", (42, -3), (28.5, 4))
    s.note("natural ground", (7, 1), (6, -2.4))
    s.text("water stays\nwhere it was", (53, 2.5), BLUE)


@diagram(0, 210, -8, 68)
def measures(s):
    ground = [(0, 0), (12, 0), (80, 22), (100, 23)]
    for east, north, name in (
        (0, 36, "piles"),
        (110, 36, "anchors"),
        (0, 0, "buttress and unloading"),
        (110, 0, "drainage"),
    ):
        top = np.add(ground, (east, north))
        s.fill([*top, (east + 100, north - 7), (east, north - 7)], SOIL)
        surface = arc_under(top, east + 12, east + 84, 24)
        s.mass(top, surface, "#d9c2e3", PURPLE)
        s.line(top)
        s.text(name, (east + 1, north + 25), ha="left", weight="bold")
    s.box((44, 31), 1.8, 15.6, INK)
    s.measure("embedment", (49, 31), (49, 39), (14.5, -1))
    s.arrow((58, 46), (47, 43), RED)
    s.note("thrust", (40, 55), (54, 45), RED)
    for x in (148, 162):
        z = level(ground, x - 110) + 36
        s.line([(x, z), (x + 22, z - 12)], BLUE)
        s.line([(x + 15, z - 8.2), (x + 22, z - 12)], BLUE, 4)
        s.line([(x - 2, z - 0.5), (x + 2, z + 0.8)], INK, 4)
    s.note("plate", (140, 53), (148, 45))
    s.note("bond_length", (195, 46), (181, 39))
    s.fill([(10, 0), (22, 8), (37, 8), (12, 0)], FILL, ec=INK, lw=1)
    s.fill([(60, 15.5), (77, 17.5), (81, 22), (80, 22)], "white", ec=INK, lw=1, ls="--", zorder=3)
    s.note("fill", (12, 13), (24, 6))
    s.note("cut", (92, 12), (75, 19))
    s.line([(122, -1), (190, 19), (210, 20)], BLUE, 0.7, ":")
    s.water([(122, -1), (190, 11), (210, 14)])
    s.arrow((180, 16), (180, 9.4), BLUE)
    s.text("drawdown", (192, 3), BLUE)


@diagram(-4, 200, -12, 76)
def pit_wall(s):
    wall = [(-4, 0)]
    for bench in range(4):
        wall += [(40 + 22 * bench, 15 * bench), (50 + 22 * bench, 15 * bench + 15)]
    wall.append((200, 60))
    s.ground(wall, ROCK)
    s.mass(wall, arc((40, 0), (140, 50), 17))
    s.line([(140, 50), (140, 60)], RED, 1.8)
    s.line([(40, 0), (116, 60)], INK, 0.9, "--")
    s.line([(40, 0), (80, 0)], FAINT, 0.8)
    s.angle("overall angle", (40, 0), 26, (0, 38), (80, -4))
    s.measure("height", (14, 0), (14, 60), (-8, 0))
    s.line([(11, 60), (116, 60)], FAINT, 0.6)
    s.measure("prism_width", (116, 65), (140, 65), (0, 5))
    s.note("crest", (98, 68), (116, 60))
    s.note("berm", (66, 47), (78, 30))
    s.note("bench face", (38, 31), (67, 23))
    s.note("toe", (29, 9), (40, 0))
    s.note("failure wedge", (166, 50), (128, 48), RED)
    for shift in (0, 9, 18):
        s.line([(145, 6 + shift), (185, 23 + shift)], FAINT, 1)
    s.line([(145, 6), (185, 6)], FAINT, 0.6)
    s.angle("dip β", (145, 6), 26, (0, 23), (180, 11))
    s.text("bedding", (165, 0))


@diagram(0, 150, -13, 44)
def dump(s):
    base, spoil = [(0, 0), (150, 5)], [(20, 0.7), (62, 28), (150, 28)]
    s.ground(base)
    s.fill([*spoil, (150, 5)], FILL)
    s.mass([base[0], *spoil], arc((20, 0.7), (76, 28), 20))
    s.line(spoil)
    s.measure("height", (12, 0.7), (12, 28), (-6, 0))
    s.line([(10, 28), (62, 28)], FAINT, 0.6)
    s.angle("", (20, 0.7), 13, (0, 33), (0, 0))
    s.note("face_angle", (48, -5), (32.5, 4))
    s.note("toe: the footprint", (17, -9), (20, 0.7))
    s.fill([(63, 28), (66, 30), (69, 28)], FILL, ec=INK, lw=1)
    s.box((80, 31), 15, 4, INK)
    for x in (84, 92):
        s.circle((x, 30), 2, FAINT)
    s.measure("setback", (62, 37.5), (84, 37.5), (0, 2.7))
    for x in (62, 84):
        s.line([(x, 28), (x, 38.5)], FAINT, 0.6)
    s.note("bund", (48, 34), (65, 29))
    s.note("rear axle", (110, 37), (84, 30))
    s.text("spoil", (115, 16))
    s.text("the ground before the dump", (112, -4))


@diagram(0, 220, -16, 62)
def tunnel(s):
    x = np.linspace(0, 220, 200)
    ground = np.column_stack([x, -5 + 58 / (1 + np.exp((75 - x) / 17))])
    s.ground(list(ground), ROCK)
    portal, deep = np.interp((5, 35), ground[:, 1], x)
    s.box((0, -5), 220, 10, "white")
    s.line([(portal, 5), (220, 5)])
    s.line([(0, -5), (220, -5)])
    s.line([(0, 0), (220, 0)], FAINT, 0.8, "-.")
    s.measure("cover", (150, 5), (150, level(ground, 150)), (9, 0))
    s.measure("D", (190, -5), (190, 5), (4, 2))
    s.measure("3 × D", (deep, 5), (deep, 35), (8, 0))
    s.note("portal", (32, 22), (portal, 5))
    for words, at in (("crown", (115, 8.5)), ("axis", (115, 2.2)), ("invert", (115, -8))):
        s.text(words, at)
    for name, left, right in (("open", 0, portal), ("shallow", portal, deep), ("deep", deep, 220)):
        s.line([(left, -11), (left, -16)], INK, 0.8)
        s.text(name, ((left + right) / 2, -13.3), weight="bold")


@diagram(0, 40, -3, 14)
def infinite_slope(s):
    ground = [(0, 1.5), (40, 13)]
    s.ground(ground)
    s.ground(lowered(ground, 4), ROCK, 0.8)
    s.fill([(x, level(ground, x) - d) for x, d in ((18, 0), (21, 0), (21, 3), (18, 3))], MASS)
    s.line(lowered(ground, 3), RED, 1.4)
    s.water(lowered(ground, 1.8))
    s.measure("Z", (19.5, level(ground, 19.5)), (19.5, level(ground, 19.5) - 3), (0.8, 0.9))
    s.measure("", (30, level(ground, 30)), (30, level(ground, 30) - 4), (0, 0))
    s.note("soil_depth", (34, 3.5), (30, 7.6))
    s.note("one of the trial planes", (24, 0), (22, level(ground, 22) - 3), RED)
    s.note("water table", (4, 7), (8, level(ground, 8) - 1.8), BLUE)
    s.line([(5, -1.06), (14, -1.06)], FAINT, 0.8)
    s.angle("δ", (5, -1.06), 6, (0, 16), (11.8, -0.1))
    for x in np.arange(12, 27, 2.5):
        s.arrow((x, level(ground, x) + 3), (x, level(ground, x) + 0.5), BLUE)
    s.text("rain", (17, 11.5), BLUE)
    s.text("bedrock", (35, -1))


@diagram(0, 130, -14, 34)
def ground_model(s):
    ground = [(0, 2), (25, 3), (95, 26), (130, 28)]
    s.ground(ground)
    s.ground(lowered(ground, 11), ROCK, 0.8)
    stratum = [(40, -14), (130, 4)]
    s.ground(stratum, "#aab2ba", 0.8)
    s.fill([*ground[:2], (50, 11.2), (50, 7.7), (25, -0.5), (0, -1.5)], FILL, ec=INK, lw=0.6)
    s.water(lowered(ground, 6))
    s.measure("", (85, level(ground, 85)), (85, level(ground, 85) - 11), (0, 0))
    s.note("soil_depth", (68, 28), (85, 20))
    s.measure("", (122, level(ground, 122)), (122, level(ground, 122) - 6), (0, 0))
    s.note("water_depth", (108, 31.5), (122, 24.5), BLUE)
    s.note("a cover: geology\nwith a thickness", (18, 16), (22, 1.5))
    s.note("material", (46, 21), (62, 12))
    s.text("bedrock", (76, 0))
    s.text("strata: a layer, by its top", (106, -8))


@diagram(0, 150, -14, 50)
def columns(s):
    ground = [(0, 0), (15, 0), (55, 22), (90, 22)]
    s.fill([*ground, (90, -14), (0, -14)], SOIL)
    centre, radius = np.array([28, 42]), 45
    x = np.linspace(11.9, 68.3, 60)
    surface = np.column_stack([x, centre[1] - np.sqrt(radius**2 - (x - centre[0]) ** 2)])
    s.mass(ground, surface)
    s.line(ground)
    base = (48, level(surface, 48))
    s.fill(
        [
            (x, level(line, x))
            for x, line in ((46, surface), (50, surface), (50, ground), (46, ground))
        ],
        ORANGE,
    )
    s.circle(centre, 0.7, INK)
    s.line([centre, base], INK, 0.9, "--")
    s.text("r", (33, 27))
    s.measure("s", centre, (48, 42), (0, 3))
    s.line([(48, 42), (48, 18)], FAINT, 0.6)
    s.arrow((48, 14), (48, 6))
    s.text("W", (53, 12))
    s.text("centre", (19, 42))
    s.text("section", (45, -10), weight="bold")
    for east, north in np.mgrid[98:148:4, -6:44:4].reshape(2, -1).T:
        if ((east - 120) / 25) ** 2 + ((north - 16) / 21) ** 2 < 1:
            s.box((east, north), 3.6, 3.6, ORANGE if (east, north) == (130, 14) else MASS)
    s.arrow((126, 16), (108, 16))
    s.note("a column, of plan area a", (124, 46), (132, 17))
    s.text("plan", (122, -10), weight="bold")


@diagram(0, 60, -9, 10)
def swelling(s):
    ground = [(0, 6), (14, 6), (21, 0), (39, 0), (46, 6), (60, 6)]
    s.ground(ground)
    s.fill([(0, 3), (17.5, 3), (21, 0), (39, 0), (42.5, 3), (60, 3), (60, -9), (0, -9)], "#b9cdb0")
    s.fill([(21, 0), (39, 0), (39, -4), (21, -4)], "#9cc3dc")
    s.line(ground)
    s.measure("wetting_depth", (41, 0), (41, -4), (6, 0))
    for x in (25, 30, 35):
        s.arrow((x, -3), (x, -0.3), RED)
        s.arrow((x, 3), (x, 0.3))
    s.text("pavement_load", (30, 4.2))
    s.text("heave", (30, -5.3), RED)
    s.note("bare_cut_slope", (24, 8.3), (19.3, 1.5))
    s.text("cover", (6, 4.5))
    s.text("swelling clay", (9, -3))


@diagram(0, 80, -9, 21)
def reinforcement(s):
    ground = [(0, 0), (24, 0), (30, 15), (80, 15)]
    s.ground(ground)
    surface = arc_under(ground, 24, 44, 20)
    s.mass(ground, surface)
    for z in (4, 8, 12):
        head = np.array([24 + 0.4 * z, z])
        s.line([head, head + 26 * np.array([0.966, -0.259])], BLUE, 2)
    s.line([(28.8, 12), (58, 12)], FAINT, 0.8)
    s.angle("dip", (28.8, 12), 21, (-15, 0), (52.5, 9.3))
    s.measure("length", (25.1, 2.2), (50.2, -4.5), (-1, -2))
    s.note("heads: a line for each row", (13, 16), (28.8, 12))
    s.note("bond holds only\nbehind the slip surface", (68, -1), (46, 3))
    s.note("slip surface", (56, 18.5), (43, 13.2), RED)


def main():
    folder = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1] / "docs/pictures")
    for name, (draw, across, up) in DIAGRAMS.items():
        figure = Figure((7.6, 7.6 * np.ptp(up) / np.ptp(across)), dpi=100)
        axes = figure.add_axes((0, 0, 1, 1), xlim=across, ylim=up)
        axes.set_axis_off()
        draw(Sketch(axes))
        path = folder / f"diagram-{name}.png"
        figure.savefig(path)
        # A palette makes it a third of the size.
        picture = Image.open(path).convert("RGB").quantize(200, Image.Quantize.MAXCOVERAGE)
        picture.save(path, optimize=True)


if __name__ == "__main__":
    main()
