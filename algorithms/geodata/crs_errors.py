"""How both hosts refuse a coordinate system."""

from ..errors import InputError

# The names that GDAL gives to the system of a GeoPackage that declares none.
UNDEFINED_CRS = ("undefined geographic srs", "undefined cartesian srs", "undefined srs")


def unknown_crs(definition: str) -> InputError:
    return InputError(
        "'{definition}' is not a known coordinate system. Give a code such as EPSG:32633, "
        "WKT or a PROJ string.",
        definition=definition[:80],
    )


def not_a_map_crs(name: str) -> InputError:
    return InputError(
        "'{name}' is not a system of map coordinates. Give a projected or a geographic one, "
        "such as EPSG:32633.",
        name=name,
    )


def no_transformation(source: str, target: str) -> InputError:
    return InputError(
        "Coordinates cannot be converted from '{source}' to '{target}'. "
        "Give all the inputs in one coordinate system.",
        source=source,
        target=target,
    )
