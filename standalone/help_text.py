"""The help that a tool's function and its command share."""

from __future__ import annotations

from ..algorithms.language import tr
from ..algorithms.toolkit.declaration import ChoiceInput, NumberInput, Parameter, SwitchInput


def parameter_help(parameter: Parameter) -> str:
    """A parameter's help, with its unit, choices and default."""
    sentences = [tr(parameter.help)]
    if isinstance(parameter, NumberInput) and parameter.unit:
        sentences.append(tr("Unit: {unit}.", unit=tr(parameter.unit)))
    if isinstance(parameter, ChoiceInput):
        sentences.append(tr("One of: {choices}.", choices=", ".join(parameter.choices)))
    if parameter.default not in (None, "") and not isinstance(parameter, SwitchInput):
        sentences.append(tr("Default: {value}.", value=parameter.default))
    return " ".join(sentences)


def option_help(name: str) -> str:
    return {
        "out": tr("The folder to write the results to."),
        "workers": tr("How many processes share the work."),
        "scheduler": tr("The address of a running Dask scheduler, whose workers then do the work."),
    }[name]
