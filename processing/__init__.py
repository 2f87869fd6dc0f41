"""The QGIS host: a Processing provider that takes layers in and gives styled layers out."""

from pathlib import Path

from qgis.core import QgsApplication

ICONS = Path(__file__).parent.parent / "icons"
ICON = str(ICONS / "slopezone.svg")
RASTER_EXTENSIONS = ("tif", "tiff")


def profile_folder() -> Path:
    """The plugin's folder in the user's QGIS profile."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "slopezone"
