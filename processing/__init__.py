"""The QGIS host: a Processing provider that takes layers in and gives styled layers out."""

from pathlib import Path

from qgis.core import QgsApplication

ICONS = Path(__file__).parent.parent / "icons"
ICON = str(ICONS / "slopezone.svg")
RASTER_EXTENSIONS = ("tif", "tiff")
HELP_SCHEME = "slopezone"


def profile_folder() -> Path:
    """The plugin's folder in the user's QGIS profile."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "slopezone"


def help_url(page: str) -> str:
    """Of a file of docs, without its suffix. The plugin's desktop side opens it."""
    return f"{HELP_SCHEME}:{page}"
