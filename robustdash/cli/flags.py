"""The parser of the command line, and the `Settings` and reading options that its flags stand for."""

import csv
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from robustdash.diagnosis.settings import LIST_SETTINGS, Limits, Settings, parse_limit
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.tables import MAX_ROWS, ReadOptions

LAST_PORT = 65535
MODEL_HELP = (
    "adaptive (allows for skew, groups and missing values) or normal (assumes a normal bulk); "
    "default: adaptive, unless a method or chi2 is named"
)
TRANSFORM_HELP = "log, sqrt, yeo_johnson, or none to stop the model choosing one; may be repeated"
LIMIT_HELP = "the values that a column can hold, as in gpa=0:4 or age=0:; may be repeated"
COMMON_SCALE_HELP = "scale the columns alike for named scatter methods"
FAIL_ON_HELP = "exit with 1 if a row is that or worse; problem means an outlier or a sure problem"
REFERENCE_HELP = "a trusted table, whose model judges the rows"


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= LAST_PORT:
        raise ArgumentTypeError(f"a port is a number from 1 to {LAST_PORT}")
    return int(text)


def _rows(text: str) -> list[int]:
    """The row numbers in text such as "3,10-14"."""
    rows: list[int] = []
    for part in text.replace("–", "-").split(","):
        ends = [end.strip() for end in part.split("-")]
        is_range = len(ends) <= 2 and all(map(str.isdecimal, ends))
        if not (is_range and int(ends[0]) <= int(ends[-1]) <= MAX_ROWS):
            raise ArgumentTypeError("rows are written as in 3,10-14")
        rows += range(int(ends[0]), int(ends[-1]) + 1)
    return rows


def _names(text: str) -> list[str]:
    """Split text into names at its commas. A name that holds a comma must be in double quotes."""
    line = " ".join(text.splitlines())
    return [name.strip() for name in next(csv.reader([line], skipinitialspace=True), [])]


def _transform(text: str) -> tuple[str, str]:
    column, _, kind = text.rpartition("=")
    return column, kind


def _limit(text: str) -> tuple[str, Limits]:
    try:
        return parse_limit(text)
    except ValueError:
        raise ArgumentTypeError("a limit is written as in gpa=0:4, or age=0: for no upper end") from None


def _add_analysis_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("analysis").add_argument
    repeated = partial(add, action="append")
    add("--columns", metavar="A,B", help="columns to use (default: every suitable one)")
    add("--response", metavar="Y", help="one response, or several with commas between")
    add("--formula", metavar="TEXT", help='the model in R\'s notation, as in "log(y) ~ dose * sex"')
    add("--family", metavar="KIND", help="gaussian, binomial or count")
    add("--weights", metavar="COLUMN", help="each row's precision, or its trials")
    add("--intervals", metavar="KIND", help="usual (default), or hc3 to allow for unequal spreads")
    add("--model", metavar="KIND", help=MODEL_HELP)
    add("--by", metavar="A,B", help="compare rows within the groups that these columns name")
    add("--label", metavar="COLUMN", help="the column that names the rows")
    repeated("--transform", metavar="COLUMN=KIND", type=_transform, dest="transforms", help=TRANSFORM_HELP)
    for name, task in {"scatter": scatter, "regression": regression, "multiresponse": multiresponse}.items():
        add(f"--{name}", metavar="METHOD", help=", ".join(task.METHODS))
    add("--cutoffs", metavar="KIND", help="calibrated (default), or chi2 with the normal model")
    add("--borderline-level", metavar="P", type=float, help="share of clean rows (default: 0.025)")
    add("--outlier-level", metavar="P", type=float, help="share of clean data sets (default: 0.05)")
    add("--seed", metavar="N", type=int, help="for named methods with random starts")
    add("--categories", metavar="A,B", help="columns whose numbers only stand for categories")
    add("--exclude", metavar="ROWS", type=_rows, help="to leave out of the fits, as in 3,10-14")
    repeated("--limit", metavar="COLUMN=LOW:HIGH", type=_limit, dest="limits", help=LIMIT_HELP)
    add("--subject", metavar="A,B", help='the columns that name a repeated subject; "" for none')
    add("--time", metavar="A,B", help='those that put its rows in order; "" for none')
    add("--skip", metavar="A,B", help="checks to do without, as in unit or code:insulin")
    add("--judge-summaries", action="store_true", help="judge totals like other rows")
    add("--common-scale", action=BooleanOptionalAction, help=COMMON_SCALE_HELP)
    add("--swap", action="store_true", help="polish mcd and lts by exchanging rows")
    add("--tangjuang-c", metavar="C", type=float, help="default: 3")
    add("--tangjuang-keep", metavar="RULE", help="half (default) or chi_square")


def _add_reading_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading (guessed unless given)").add_argument
    add("--member", metavar="NAME", help="the file inside an archive")
    add("--sheet", metavar="NAME", help="or one of several tables in a file")
    add("--encoding", metavar="NAME")
    add("--delimiter", metavar="MARK", help='" " for spaces, and "" for a single column')
    add("--decimal", metavar="MARK")
    add("--header-row", metavar="N", type=int, help="counted from 1; 0 for none")
    add("--header-lines", metavar="N", type=int, help="how many lines the header has")
    add("--units-row", action=BooleanOptionalAction, help="the line under the header holds units")
    add("--last-row", metavar="N", type=int, help="the last line of data; 0 for the end")
    add("--no-quotes", dest="quotes", action="store_false", help="quotation marks are ordinary characters")
    add("--missing", metavar="CODE", dest="missing_codes", action="append", help="as in --missing=-999")
    add("--as-text", metavar="A,B", type=_names, help="columns to read as text")
    add("--as-number", metavar="A,B", type=_names, help="columns to read as numbers")
    add("--literal", action="store_true", help="no stacked headers, merged cells, flags, times or scales")
    add("--edition", metavar="N", type=int, help="guess by the rules of an earlier release")


def _table_flags() -> ArgumentParser:
    """A parent parser with the file and the flags that `open`, `check` and `report` share.

    A flag that isn't given is left out of the arguments, so that its option keeps its own default.
    """
    parser = ArgumentParser(add_help=False, argument_default=SUPPRESS)
    parser.add_argument("file", metavar="FILE", help="text, a workbook, or a file from R, SPSS, Stata or SAS")
    _add_analysis_flags(parser)
    _add_reading_flags(parser)
    return parser


def _add_server_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=_port, metavar="N", help="default: the first free one from 8501")
    parser.add_argument("--host", metavar="H", help="default: 127.0.0.1, this computer only")
    parser.add_argument("--no-browser", action="store_true", help="don't open a browser")


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="robustdash",
        description="Find the rows of a table that don't belong. Without a command, serve the dashboard.",
    )
    parser.add_argument("--version", action="version", version=f"robustdash {version('robustdash')}")
    _add_server_flags(parser)
    parser.set_defaults(host="127.0.0.1")
    add_command = partial(parser.add_subparsers(dest="command").add_parser, parents=[_table_flags()])
    # The server flags may stand before or after `open`. Defaults of its own would overwrite those before it.
    opener = add_command("open", argument_default=SUPPRESS, help="serve the dashboard, with this file open")
    _add_server_flags(opener)
    checker = add_command("check", help="list the outliers; piped, print every verdict as CSV")
    checker.add_argument("--fail-on", choices=("outlier", "borderline", "problem"), help=FAIL_ON_HELP)
    writer = add_command("report", help="write a self-contained HTML report")
    writer.add_argument("-o", "--output", type=Path, default=Path("report.html"), metavar="PATH")
    for command in (checker, writer):
        command.add_argument("--reference", metavar="FILE", help=REFERENCE_HELP)
    return parser


def given_options(arguments: Namespace, options: type[Settings | ReadOptions]) -> dict[str, Any]:
    """The fields of the dataclass `options` that flags gave a value, with those values."""
    return {each.name: getattr(arguments, each.name) for each in fields(options) if each.name in arguments}


def settings_from(arguments: Namespace, columns: Sequence[str]) -> Settings:
    """The settings that the flags ask for, for a table with these columns."""
    given = given_options(arguments, Settings)
    # A name that holds a comma needs no quotation marks if it stands alone.
    lists = [name for name in LIST_SETTINGS if name in given and given[name] not in columns]
    return Settings.from_dict(given | {name: _names(given[name]) for name in lists})
