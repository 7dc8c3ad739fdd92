"""How the layers of a model look. QGIS's styles and those of the command line follow from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

ROOF, WALL, GROUND, EDGE = "#d95c40", "#f2edde", "#8c8578", "#4a342c"
GLASS, WOOD, OTHER = "#6699cc", "#805433", "#9fc4dc"
BUILT = "#e8a084"
DOUBTFUL = "#2a63e0"  # roofs are red, and any eye tells blue from that
EDGE_WIDTH = "0.15"  # mm
LIT, SHADED = 130, 220  # % by which a colour is darkened in 3D, where it is lit and where not
# Lit from the north-west, as a hillshade is.
SHADED_ROOF = (
    f"darker(if(status = 'doubtful', '{DOUBTFUL}', '{ROOF}'), "
    "105 - coalesce(45 * sin(radians(slope)) * cos(radians(azimuth - 315)), 0))"
)
BY_AZIMUTH = 'if("slope" < 5, \'#c8c8c8\', color_hsv(round("azimuth") % 360, 55, 92))'


@dataclass(frozen=True)
class Category:
    value: str  # an empty one stands for all others
    label: str
    colour: str
    expression: str = ""  # of QGIS, for a colour that varies


@dataclass(frozen=True)
class Look:
    field: str
    categories: Sequence[Category]
    solid: str = ""  # the one colour that it has in 3D
    has_solid_categories: bool = False  # whether instead each has its own there

    def rules(self) -> list[tuple[str, Category]]:
        """In 3D: each category with the filter of QGIS that picks its features."""
        found = []
        for each in self.categories:
            rule = f"{self.field} = '{each.value}'" if each.value else "ELSE"
            if each.expression == SHADED_ROOF:  # which only the map can follow
                found.append((f"{rule} AND status IS 'doubtful'", IN_DOUBT))
                rule += " AND status IS NOT 'doubtful'"
            found.append((rule, each))
        return found


IN_DOUBT = Category("doubtful", "Doubtful", DOUBTFUL)
FLAT_BUILDING_LOOK = Look(
    "status",
    (
        Category("ok", "Built as asked", BUILT),
        IN_DOUBT,
        Category("fallback", "Lower level of detail", "#f0c93a"),
        Category("partial", "Partly built", "#9d7bd0"),
        Category("no_points", "No points", "#b4b4b4"),
        Category("failed", "Failed", "#303030"),
    ),
)
BUILDING_LOOK = replace(FLAT_BUILDING_LOOK, solid=WALL)
SURFACE_LOOK = Look(
    "surface_type",
    (
        Category("RoofSurface", "Roof", ROOF, SHADED_ROOF),
        Category("WallSurface", "Wall", WALL),
        Category("GroundSurface", "Ground", GROUND),
        Category("OuterCeilingSurface", "Underside of an eave", WALL),
        Category("Window", "Window", GLASS),
        Category("Door", "Door", WOOD),
        Category("", "Other", OTHER),
    ),
    has_solid_categories=True,
)
FLAT_ROOF_LOOK = Look(
    "if(slope < 5, 'level', floor((azimuth + 45) % 360 / 90))",
    (
        Category("level", "Level", "#c8c8c8"),
        Category("0", "Facing north", "#6f8fc9"),
        Category("1", "Facing east", "#f3dc7a"),
        Category("2", "Facing south", ROOF),
        Category("3", "Facing west", BUILT),
    ),
)
LOOKS = (BUILDING_LOOK, SURFACE_LOOK, FLAT_ROOF_LOOK)
