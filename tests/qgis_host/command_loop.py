"""Runs a `slopezone` command for each line of JSON words, and answers with its status and text."""

import json
import sys

from click.testing import CliRunner

from slopezone.algorithms.tools import all_tools
from slopezone.standalone.cli import Commands

if __name__ == "__main__":
    for line in sys.stdin:
        result = CliRunner().invoke(Commands(all_tools().values()), json.loads(line))
        print(json.dumps([result.exit_code, f"{result.output}{result.exception!r}"]), flush=True)
