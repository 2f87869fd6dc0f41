"""A Python function for each tool, and its help. GIS libraries load only when one is called."""

from __future__ import annotations

import difflib
import inspect
import textwrap
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

from ..algorithms.language import tr
from ..algorithms.toolkit.declaration import ChoiceInput, NumberInput, Parameter, SwitchInput, Tool
from ..algorithms.toolkit.site_file import must_be_given

if TYPE_CHECKING:
    from .results import Results


def tool_function(tool: Tool) -> Callable[..., Results]:
    signature = _signature(tool)

    def function(*values: Any, **named: Any) -> Results:
        from .host import LogFeedback, run_tool

        _check_names(tool, named, signature.parameters)
        arguments = signature.bind_partial(*values, **named).arguments
        options = {name: arguments.pop(name) for name in _options(tool) if name in arguments}
        results = run_tool(tool, arguments, LogFeedback(), **options)
        if options.get("out") is not None:
            results.save(options["out"])
        return results

    function.__name__ = function.__qualname__ = tool.name
    function.__module__ = __name__.partition(".")[0]
    function.__doc__ = _docstring(tool)
    vars(function)["__signature__"] = signature
    return function


def _options(tool: Tool) -> dict[str, Any]:
    """The host's options arguments, with their defaults."""
    return {"out": None, "workers": 1, "scheduler": None} if tool.parallel else {"out": None}


def _signature(tool: Tool) -> inspect.Signature:
    """Only a required first parameter goes by position, so that the rest may change order."""
    argument = inspect.Parameter
    declared = [
        argument(
            p.name,
            argument.POSITIONAL_OR_KEYWORD if p.required and not i else argument.KEYWORD_ONLY,
            default=argument.empty if must_be_given(tool, p) else p.default,
        )
        for i, p in enumerate(tool.parameters)
    ]
    options = [
        argument(name, argument.KEYWORD_ONLY, default=v) for name, v in _options(tool).items()
    ]
    return inspect.Signature([*declared, *options])


def _check_names(tool: Tool, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name in known:
            continue
        if close := difflib.get_close_matches(name.lower(), known, 1):
            hint = tr("Did you mean '{name}'?", name=close[0])
        else:
            hint = tr("Its parameters are: {names}.", names=", ".join(known))
        problem = tr("{tool}() has no parameter '{name}'.", tool=tool.name, name=name)
        raise TypeError(f"{problem} {hint}")


def _docstring(tool: Tool) -> str:
    parameters = {p.name: parameter_help(tool, p) for p in tool.parameters}
    parameters.update({name: option_help(name) for name in _options(tool)})
    outputs = {output.name: tr(output.help) for output in tool.all_outputs}
    parts = [textwrap.fill(paragraph, 88) for paragraph in tr(tool.help).split("\n\n")]
    for title, entries in (("Parameters", parameters), ("Returns", outputs)):
        lines = [
            f"{name}\n{textwrap.indent(textwrap.fill(text, 84), '    ')}"
            for name, text in entries.items()
        ]
        parts.append("\n".join([title, "-" * len(title), *lines]))
    return "\n\n".join(parts)


def parameter_help(tool: Tool, parameter: Parameter) -> str:
    """A parameter's help, with its unit, choices and default."""
    sentences = [tr(parameter.help)]
    if isinstance(parameter, NumberInput) and parameter.unit:
        sentences.append(tr("Unit: {unit}.", unit=tr(parameter.unit)))
    if isinstance(parameter, ChoiceInput):
        sentences.append(tr("One of: {choices}.", choices=", ".join(parameter.choices)))
    if parameter.default not in (None, "") and not isinstance(parameter, SwitchInput):
        sentences.append(tr("Default: {value}.", value=parameter.default))
    if parameter.required and not must_be_given(tool, parameter):
        sentences.append(tr("Required, unless the site file gives it."))
    return " ".join(sentences)


def option_help(name: str) -> str:
    return {
        "out": tr("The folder to write the results to."),
        "workers": tr("How many processes share the work."),
        "scheduler": tr("The address of a running Dask scheduler, whose workers then do the work."),
    }[name]
