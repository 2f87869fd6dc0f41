"""A tool's parameters and outputs as Processing declares them."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from typing import Any

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..algorithms.language import tr
from ..algorithms.toolkit import declaration as declared
from ..algorithms.toolkit.site_file import must_be_given
from . import compat

WORKERS = declared.NumberInput(
    name="workers",
    label="Workers",
    help="How many threads share the work. The results do not depend on it.",
    default=1,
    advanced=True,
    minimum=1,
    maximum=64,
    whole=True,
)
# A dialog's chooser of coordinate systems has no place to type the word.
LOCAL_GRID = declared.SwitchInput(
    name="local_grid",
    label="Site grid in metres (crs is 'local')",
    help="The coordinates are metres on a site or mine grid that is tied to no place on Earth. "
    "Leave the coordinate system empty.",
)

_PLAIN = {
    declared.RasterInput: QgsProcessingParameterRasterLayer,
    declared.CrsInput: QgsProcessingParameterCrs,
    declared.TextInput: QgsProcessingParameterString,
    declared.SwitchInput: QgsProcessingParameterBoolean,
}


def key(item: declared.Parameter | declared.Output) -> str:
    """The name that Processing knows it by."""
    return f"OUTPUT_{item.name.upper()}" if isinstance(item, declared.Output) else item.name.upper()


def label_with_unit(label: str, unit: str) -> str:
    """A translated label with its unit, such as "Thrust (kN/m)"."""
    return f"{tr(label)} ({tr(unit)})" if unit else tr(label)


def inputs_of(tool: declared.Tool) -> list[declared.Parameter]:
    """The tool's own parameters, with `LOCAL_GRID` after its `crs`, and each `raster_twin`."""
    inputs = []
    for parameter in tool.parameters:
        inputs.append(parameter)
        if parameter.name == "crs":
            inputs.append(replace(LOCAL_GRID, advanced=parameter.advanced))
        if twin := raster_twin(parameter):
            inputs.append(twin)
    return inputs


def raster_twin(parameter: declared.Parameter) -> declared.RasterInput | None:
    """A dialog's chooser of vector layers offers no rasters, so they get a chooser beside it."""
    if not (isinstance(parameter, declared.LayerInput) and parameter.or_raster):
        return None
    return declared.RasterInput(
        f"{parameter.name}_raster",
        tr("{label} as a raster", label=tr(parameter.label)),
        parameter.help,
        advanced=True,
    )


def engine_name(name: str) -> str:
    """The tool's own parameter for which one of `inputs_of` stands."""
    return "crs" if name == LOCAL_GRID.name else name.removesuffix("_raster")


def definitions(tool: declared.Tool) -> list[QgsProcessingParameterDefinition]:
    parameters = [*inputs_of(tool), WORKERS] if tool.parallel else inputs_of(tool)
    return [
        *(_with_help(_input(tool, parameter), parameter) for parameter in parameters),
        *(_with_help(_destination(output), output) for output in tool.all_outputs),
    ]


def _with_help(definition: Any, item: declared.Parameter | declared.Output) -> Any:
    definition.setHelp(escape(tr(item.help), quote=False))
    if isinstance(item, declared.Parameter) and item.advanced:
        definition.setFlags(definition.flags() | compat.ADVANCED)
    return definition


def _input(tool: declared.Tool, parameter: declared.Parameter) -> QgsProcessingParameterDefinition:
    common = {
        "name": key(parameter),
        "description": label_with_unit(parameter.label, getattr(parameter, "unit", "")),
        "defaultValue": parameter.default,
        # A saved model is invalid if it lacks a later parameter that is not marked optional.
        "optional": not must_be_given(tool, parameter)
        and (parameter.advanced or parameter.default in (None, "")),
    }
    if isinstance(parameter, declared.RasterListInput):
        rasters = compat.SOURCE_TYPES["raster"]
        return QgsProcessingParameterMultipleLayers(layerType=rasters, **common)
    if isinstance(parameter, (declared.LayerInput, declared.TableInput)):
        types = [compat.SOURCE_TYPES[shape] for shape in getattr(parameter, "shapes", ("table",))]
        return QgsProcessingParameterFeatureSource(types=types, **common)
    if isinstance(parameter, declared.FileInput):
        return QgsProcessingParameterFile(fileFilter=_filter(parameter.extension), **common)
    if isinstance(parameter, declared.SiteInput):
        return QgsProcessingParameterFile(fileFilter=_filter("json"), **common)
    if isinstance(parameter, declared.FieldInput):
        parent = parameter.layer.upper()
        return QgsProcessingParameterField(parentLayerParameterName=parent, **common)
    if isinstance(parameter, declared.ChoiceInput):
        choices = list(parameter.choices)
        return QgsProcessingParameterEnum(options=choices, usesStaticStrings=True, **common)
    if isinstance(parameter, declared.NumberOrRasterInput):
        # No widget takes both. Text may be a number, a path or the name of a layer.
        return QgsProcessingParameterString(**common)
    if isinstance(parameter, declared.NumberInput):
        kind = compat.WHOLE if parameter.whole else compat.REAL
        number = QgsProcessingParameterNumber(type=kind, **common)
        # A dialog would start a required number at its minimum. At 0 it is refused if overlooked.
        if parameter.minimum is not None and not parameter.required:
            number.setMinimum(parameter.minimum)
        if parameter.maximum is not None:
            number.setMaximum(parameter.maximum)
        return number
    return _PLAIN[type(parameter)](**common)


def _destination(output: declared.Output) -> QgsProcessingParameterDefinition:
    common = {
        "name": key(output),
        "description": tr(output.label),
        "optional": True,
        "createByDefault": True,
    }
    if isinstance(output, declared.LayerOutput):
        shape = (output.geometry or "table").lower().removeprefix("multi").removesuffix("string")
        return QgsProcessingParameterFeatureSink(type=compat.SOURCE_TYPES[shape], **common)
    if isinstance(output, declared.FileOutput):
        return QgsProcessingParameterFileDestination(fileFilter=_filter(output.extension), **common)
    if isinstance(output, declared.RasterSetOutput):
        return QgsProcessingParameterFolderDestination(**common)
    return QgsProcessingParameterRasterDestination(**common)


def _filter(extension: str) -> str:
    return tr("{format} files", format=extension.upper()) + f" (*.{extension})"
