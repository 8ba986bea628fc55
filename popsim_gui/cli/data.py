"""`popsim data`."""

import sys

from popsim_gui.cli.arguments import DONE, Parser
from popsim_gui.core import read_table
from popsim_gui.core.tables.table import csv_text


def run_data(parser: Parser, words: list[str]) -> int:
    parser.add_argument("file", metavar="FILE", help="a CSV, text, xlsx, xls or ods file")
    parser.add_argument("--sheet", metavar="S", help="a sheet's name, or its number from 1")
    parser.add_argument("--time", metavar="COL", help="the time column's name, or its number")
    options = parser.parse_args(words)
    table = read_table(options.file, sheet=options.sheet, time=options.time)
    print(csv_text(table), end="")
    for note in table.notes:
        print(f"popsim: {note}", file=sys.stderr)
    return DONE
