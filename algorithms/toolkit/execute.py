"""The one way in which a host runs a tool: check the values, take the steps, deliver."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..geodata.alignments import read_alignments
from ..geodata.layer import Layer
from ..language import input_name, tr
from .basis import basis_of
from .declaration import (
    REPORT,
    SITE,
    ChoiceInput,
    FieldInput,
    LayerInput,
    NumberInput,
    NumberOrRasterInput,
    Parameter,
    Tool,
)
from .delivery import deliver
from .reporting import report_document
from .result import Delivery
from .run import Host, Run
from .staging import Location


def execute(tool: Tool, values: Mapping[str, Any], host: Host) -> Delivery:
    """Raises InputError if the input is refused, and Cancelled if the user stops the run."""
    run = Run({p.name: checked_value(p, values.get(p.name)) for p in tool.parameters}, host)
    defaults = [
        f"{input_name(p.name)}={p.default}"
        for p in tool.parameters
        if p.default not in (None, "") and run[p.name] == p.default and p.default is not False
    ]
    if defaults:
        run.note("Defaults in use: {defaults}.", defaults=", ".join(defaults))
    if site := run.values.get(SITE.name):
        site.announce(run)
    _warn_of_idle_fields(tool, run)
    run.values = {**run.values, **_alignments(tool, run)}
    result = tool.steps(run)
    run.advance(1.0)
    delivery = deliver(tool, result, [*run.alerts, *run.assumptions, *run.warnings])
    report = report_document(tool, run, result)
    return replace(delivery, outputs={**delivery.outputs, REPORT.name: report}, basis=basis_of(run))


def _alignments(tool: Tool, run: Run) -> dict[str, Layer]:
    """No host reads LandXML, so a layer of lines may still be the path of such a file."""
    layers = [p.name for p in tool.parameters if isinstance(p, LayerInput) and not p.files]
    files = {name: Location.parse(str(run[name])) for name in layers if isinstance(run[name], Path)}
    return {n: read_alignments(file.path, file.layer, run.geo, run) for n, file in files.items()}


def _warn_of_idle_fields(tool: Tool, run: Run) -> None:
    for field in tool.parameters:
        if (
            isinstance(field, FieldInput)
            and run[field.name]
            and run.values.get(field.layer) is None
        ):
            run.warn(
                "{name} is not used, because {layer} is not given.",
                name=input_name(field.name),
                layer=input_name(field.layer),
            )


def checked_value(parameter: Parameter, value: Any) -> Any:
    if value is None or (isinstance(value, (str, list, tuple)) and not value):
        if parameter.required:
            raise InputError(
                "{name} is missing, and this tool cannot run without it.",
                name=input_name(parameter.name),
            )
        return parameter.default
    if isinstance(parameter, NumberOrRasterInput) and not parameter.is_number(value):
        return value
    if isinstance(parameter, NumberInput):
        return _number(parameter, value)
    if isinstance(parameter, ChoiceInput):
        choice = str(value).strip().lower().replace("-", "_")
        if choice not in parameter.choices:
            raise InputError(
                "{name} is '{value}'; expected one of: {choices}.",
                name=input_name(parameter.name),
                value=value,
                choices=", ".join(parameter.choices),
            )
        return choice
    return value


def _number(parameter: NumberInput, value: Any) -> float:
    name, unit = input_name(parameter.name), f" {tr(parameter.unit)}".rstrip()
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError("{name} is '{value}'; expected a number.", name=name, value=value)
    if parameter.whole and not number.is_integer():
        raise InputError("{name} is {value:g}; expected a whole number.", name=name, value=number)
    if parameter.minimum is not None and number < parameter.minimum:
        raise InputError(
            "{name} is {value:g}; expected at least {limit:g}{unit}.",
            name=name,
            value=number,
            limit=parameter.minimum,
            unit=unit,
        )
    if parameter.maximum is not None and number > parameter.maximum:
        raise InputError(
            "{name} is {value:g}; expected at most {limit:g}{unit}.",
            name=name,
            value=number,
            limit=parameter.maximum,
            unit=unit,
        )
    return int(number) if parameter.whole else number
