"""The colours that every tool shares. They stay apart for colour-blind readers (Okabe and Ito)."""

from __future__ import annotations

from .style import Classes, Flagged, Is, Rule, Rules

PURPLE = "#7b3294"
RED = "#c8400a"
ORANGE = "#e69f00"
AMBER = "#f3cd5a"
WINE = "#6e0f3c"
YELLOW = "#f6ec8f"
GREEN = "#009e73"
SKY = "#56b4e9"
BLUE = "#0072b2"
PINK = "#cc79a7"
GREY = "#bdbdbd"
INK = "#1f2933"


def zone_rules(field: str = "zone", size: float = 0.5) -> tuple[Rule, ...]:
    """One rule for each zone, for polygons or lines that have `field` and `flags`."""

    def rule(label: str, colour: str, zone: str, *flags: Flagged) -> Rule:
        return Rule(label, colour, (Is(field, zone), *flags), size=size)

    below = "below_required"
    return (
        rule("Landslide (mapped)", PURPLE, "landslide"),
        rule("Unstable", RED, "unstable"),
        rule("Conditional, below the required factor", ORANGE, "conditional", Flagged(below)),
        rule("Conditional", YELLOW, "conditional", Flagged(below, present=False)),
        rule("Stable: sliding does not start here", SKY, "stable"),
        rule("Unassessed", GREY, "unassessed"),
    )


def zone_style(unstable: float = 1.0, required: float = 1.3, stable: float = 2.0) -> Rules:
    """For the polygons of a zoning. The legend gives the thresholds."""
    below, conditional = "below_required", Is("zone", "conditional")
    meets = conditional, Flagged(below, present=False)
    limits = {"unstable": f"{unstable:g}", "required": f"{required:g}", "stable": f"{stable:g}"}
    return Rules(
        (
            Rule(
                "Landslide (mapped)", PURPLE, (Is("zone", "landslide"), Flagged("unstable", False))
            ),
            Rule("Landslide, unstable: F ≤ {unstable}", WINE, (Flagged("unstable"),)),
            Rule("Unstable: F ≤ {unstable}", RED, (Is("zone", "unstable"),)),
            Rule(
                "Conditional: F under the required {required}",
                ORANGE,
                (conditional, Flagged(below)),
            ),
            Rule("Conditional: F from {required} to {stable}, or creep", YELLOW, meets),
            Rule("Stable: F > {stable}, sliding does not start here", SKY, (Is("zone", "stable"),)),
            Rule("Unassessed", GREY, (Is("zone", "unassessed"),)),
            Rule("Creep", BLUE, (Flagged("creep"),), fill="."),
            Rule("Creep that ends in failure", INK, (Flagged("delayed_failure"),), fill="x"),
            Rule("Fails once its clay swells", GREEN, (Flagged("swelling_failure"),), fill="-"),
            Rule("Not safe: in the runout of a slide", RED, (Flagged("runout"),), fill="/"),
            Rule("Not safe: behind a head scarp", PURPLE, (Flagged("behind_scarp"),), fill="\\"),
        ),
        opacity=0.7,
        values=tuple(limits.items()),
    )


CREEP = Classes(
    (0.0, 1.0, 10.0, 50.0, 200.0),
    ("#f7f7f7", "#d0e1f2", "#94c4df", "#4a98c9", "#1764ab", "#08306b"),
)
# Not in the colours of the zones, since a deep mass need not be a dangerous one.
DEPTH = Classes(
    (2.0, 5.0, 10.0, 25.0, 60.0), ("#ffffe5", "#e5f5ac", "#addd8e", "#6cc08b", "#2f978d", "#2b6a8f")
)
# From cheap to dear. No zone is green, and dear ground need not be dangerous.
COSTS = ("#f4fbf2", "#b9e3b2", "#74c476", "#2a8c4a", "#00441b")
AZIMUTH = Classes(
    (45.0, 135.0, 225.0, 315.0),
    (BLUE, GREEN, ORANGE, PINK, BLUE),
    ("North", "East", "South", "West", "North"),
)
TRAVEL_ANGLE = Classes(
    (8.0, 12.0, 18.0, 25.0),
    ("#fde0c5", "#f8b58b", "#ef7f5b", RED, WINE),
    blank="Uncoloured: not reached from the mapped ground",
)
PROBABILITY = Classes((0.001, 0.01, 0.1, 0.5), (SKY, "#cfe8f6", YELLOW, ORANGE, RED))
DISPLACEMENT = Classes(
    (1.0, 5.0, 15.0, 50.0),
    (SKY, YELLOW, ORANGE, RED, WINE),
    blank="Uncoloured: fails unshaken, or not calculated",
)
YIELD = Classes((0.0, 0.05, 0.1, 0.2, 0.4), (WINE, RED, ORANGE, AMBER, YELLOW, SKY))


def factor_classes(unstable: float = 1.0, required: float = 1.3, stable: float = 2.0) -> Classes:
    """A factor of safety in the colours of the zones."""
    colours = (
        {stable: YELLOW, round((required + stable) / 2, 2): AMBER}
        if stable - required > 0.1
        else {stable: YELLOW}
    )
    colours |= {required: ORANGE, unstable: RED}
    return Classes(tuple(sorted(colours)), (*(colours[limit] for limit in sorted(colours)), SKY))
