"""The `slopezone` command. GIS libraries are loaded only when a tool runs."""

from __future__ import annotations

import contextlib
import functools
import io
import logging
import signal
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import click
from loky import cpu_count

from ..algorithms import VERSION
from ..algorithms.errors import Cancelled, InputError
from ..algorithms.language import tr
from ..algorithms.toolkit.declaration import (
    GROUPS,
    SITE,
    ChoiceInput,
    CrsInput,
    FieldInput,
    FileInput,
    FileOutput,
    LayerInput,
    NumberInput,
    NumberOrRasterInput,
    Parameter,
    RasterInput,
    RasterListInput,
    SiteInput,
    SwitchInput,
    TableInput,
    Tool,
)
from ..algorithms.toolkit.site_file import must_be_given
from ..algorithms.tools import all_tools
from .api import option_help, parameter_help
from .terminal import Terminal

_REFUSED = 2
_CANCELLED = 130
_METAVARS = {
    RasterInput: "RASTER",
    RasterListInput: "RASTER",
    LayerInput: "LAYER",
    TableInput: "TABLE",
    FileInput: "FILE",
    SiteInput: "FILE",
    FieldInput: "FIELD",
    CrsInput: "CRS",
    NumberInput: "NUMBER",
    NumberOrRasterInput: "NUMBER|RASTER",
    ChoiceInput: "CHOICE",
}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A code page that lacks φ, or a user's alphabet, is no reason to fail.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A batch system's SIGTERM gets the same clean-up as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Dask logs tracebacks about a lost scheduler, which the run reports itself.
    logging.getLogger("distributed.client").addFilter(lambda record: not record.exc_info)
    Commands(all_tools().values()).main(prog_name="slopezone")


class Commands(click.Group):
    """A command for each tool, listed under the tools' groups."""

    def __init__(self, tools: Iterable[Tool]) -> None:
        self._tools = list(tools)
        super().__init__(
            "slopezone",
            [_command(tool) for tool in self._tools],
            help=tr("Slope stability and creep maps from a DEM."),
            epilog=tr("Run 'slopezone COMMAND --help' for a tool's options."),
            context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        )
        click.version_option(VERSION, message="%(prog)s %(version)s")(self)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, _dashed(cmd_name))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for group, title in GROUPS.items():
            if rows := [(_dashed(t.name), tr(t.summary)) for t in self._tools if t.group == group]:
                with formatter.section(tr(title)):
                    formatter.write_dl(rows)


class _ToolCommand(click.Command):
    """Keeps the rarer options apart, as a QGIS dialog does."""

    advanced: frozenset[str] = frozenset()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, rare in ((tr("Options"), False), (tr("Advanced options"), True)):
            options = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
            records = [p.get_help_record(ctx) for p in options if (p.name in self.advanced) == rare]
            if rows := [record for record in records if record]:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _command(tool: Tool) -> click.Command:
    file = next((p for p in tool.parameters if isinstance(p, FileInput)), None)
    paragraphs = [tr(tool.help)]
    parameters: list[click.Parameter] = [_option(tool, p) for p in tool.parameters if p is not file]
    if file:
        parameters.append(click.Argument([file.name], required=file.required))
        paragraphs.append(f"{file.name.upper()}: {parameter_help(tool, file)}")
    command = _ToolCommand(
        _dashed(tool.name),
        callback=functools.partial(_run, tool),
        params=[*parameters, *_host_options(tool)],
        help="\n\n".join(paragraphs),
    )
    command.advanced = frozenset({"scheduler", *(p.name for p in tool.parameters if p.advanced)})
    return command


def _option(tool: Tool, parameter: Parameter) -> click.Option:
    """Values pass as text: the engine checks them, in the same words for every front end."""
    flag, text = _dashed(parameter.name), parameter_help(tool, parameter)
    if isinstance(parameter, SwitchInput):
        flags = f"--{flag}/--no-{flag}" if parameter.default else f"--{flag}"
        return click.Option(
            [flags, parameter.name], is_flag=True, default=bool(parameter.default), help=text
        )
    several = isinstance(parameter, RasterListInput)
    if several:
        text += " " + tr("Repeat the option for each raster, or give a folder of them.")
    return click.Option(
        [f"--{flag}", parameter.name],
        metavar=_METAVARS.get(type(parameter), "TEXT"),
        required=must_be_given(tool, parameter),
        multiple=True,
        callback=None if several else _only_value,
        help=text,
    )


def _only_value(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> Any:
    """Left to itself, click would keep the last of them and drop the others."""
    if len(set(values)) > 1:
        message = tr(
            "{option} is given more than once: {values}. Give it once. Layers or tables that "
            "belong together must be merged first.",
            option=option.opts[0],
            values=", ".join(values),
        )
        raise click.UsageError(message, context)
    return values[0] if values else None


def _host_options(tool: Tool) -> Iterator[click.Option]:
    default = tr("Default: {value}.", value=_default_folder(tool))
    yield click.Option(
        ["--out"],
        metavar="DIR",
        multiple=True,
        callback=_only_value,
        help=f"{option_help('out')} {default}",
    )
    if any(
        isinstance(o, FileOutput) and (o.name, o.extension) == ("results", "json")
        for o in tool.outputs
    ):
        text = tr("Print only the results, as JSON. Files are then written only with --out.")
        yield click.Option(["--json", "as_json"], is_flag=True, help=text)
    if tool.parallel:
        text = f"{option_help('workers')} {tr('Default: one for each core.')}"
        yield click.Option(["--workers"], type=int, metavar="N", default=cpu_count, help=text)
        yield click.Option(["--scheduler"], metavar="ADDRESS", help=option_help("scheduler"))


def _run(
    tool: Tool,
    /,
    out: str | None,
    as_json: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    **arguments: Any,
) -> None:
    for parameter in tool.parameters:
        if parameter.required and not (arguments[parameter.name] or arguments.get(SITE.name)):
            raise click.MissingParameter(param=_option(tool, parameter))
    terminal = Terminal()
    out = out or (None if as_json else _default_folder(tool))
    # A flag that was not typed must not overrule the site file's.
    for switch in (p for p in tool.parameters if isinstance(p, SwitchInput)):
        if arguments[switch.name] == switch.default:
            del arguments[switch.name]
    with _exit_status(terminal), terminal.running():
        from .host import run_tool

        results = run_tool(tool, arguments, terminal, out, workers, scheduler)
        document = results.results.text if as_json else ""
        files = []
        if out:
            terminal.progress(1.0, tr("Writing the results"))
            files = results.save(out)
    if as_json:
        click.echo(document.rstrip().encode())
    else:
        terminal.show_summary(results.summary, files)


@contextlib.contextmanager
def _exit_status(terminal: Terminal) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        terminal.error(str(error))
        sys.exit(_REFUSED)
    except (KeyboardInterrupt, Cancelled):
        terminal.info(tr("Cancelled."))
        sys.exit(_CANCELLED)


def _default_folder(tool: Tool) -> str:
    """A folder for each tool, so that one's report does not replace another's."""
    return f"slopezone-{_dashed(tool.name)}"


def _dashed(name: str) -> str:
    return name.replace("_", "-")
