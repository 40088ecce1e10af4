"""The parser of the command line, and the `Settings` and reading options that its flags stand for."""

import argparse
import csv
from collections.abc import Sequence
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from robustdash.diagnosis.settings import Limits, Settings, parse_limit
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.tables import MAX_ROWS, ReadOptions

# These settings, and then these reading options, are given as names with commas between.
LIST_SETTINGS = ("columns", "response", "by", "categories", "skip", "subject", "time")
LIST_READING_OPTIONS = ("as_text", "as_number")
LAST_PORT = 65535


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= LAST_PORT:
        raise argparse.ArgumentTypeError(f"a port is a number from 1 to {LAST_PORT}")
    return int(text)


def _rows(text: str) -> list[int]:
    """The row numbers in text such as "3,10-14"."""
    rows: list[int] = []
    for part in text.replace("–", "-").split(","):
        ends = [end.strip() for end in part.split("-")]
        is_range = len(ends) <= 2 and all(map(str.isdecimal, ends))
        if not (is_range and int(ends[0]) <= int(ends[-1]) <= MAX_ROWS):
            raise argparse.ArgumentTypeError("rows are written as in 3,10-14")
        rows += range(int(ends[0]), int(ends[-1]) + 1)
    return rows


def _limit(text: str) -> tuple[str, Limits]:
    try:
        return parse_limit(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            "a limit is written as in gpa=0:4, or age=0: for no upper end"
        ) from None


def _add_analysis_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("analysis")
    group.add_argument("--columns", metavar="A,B", help="columns to use (default: every suitable one)")
    group.add_argument("--response", metavar="Y", help="one response, or several with commas between")
    group.add_argument(
        "--model",
        metavar="KIND",
        help="adaptive (allows for skew, groups and gaps) or normal (assumes a normal bulk); "
        "default: adaptive, unless a method or chi2 is named",
    )
    group.add_argument("--by", metavar="A,B", help="compare rows within the groups that these columns name")
    group.add_argument("--label", metavar="COLUMN", help="the column that names the rows")
    group.add_argument(
        "--transform",
        metavar="COLUMN=KIND",
        action="append",
        default=[],
        help="log, sqrt, yeo_johnson, or none to stop the model choosing one; may be repeated",
    )
    for name, task in {"scatter": scatter, "regression": regression, "multiresponse": multiresponse}.items():
        group.add_argument(f"--{name}", metavar="METHOD", help=", ".join(task.METHODS))
    group.add_argument(
        "--cutoffs", metavar="KIND", help="calibrated (default), or chi2 with the normal model"
    )
    group.add_argument(
        "--borderline-level", metavar="P", type=float, help="share of clean rows (default: 0.025)"
    )
    group.add_argument(
        "--outlier-level", metavar="P", type=float, help="share of clean data sets (default: 0.05)"
    )
    group.add_argument("--seed", metavar="N", type=int, help="for named methods with random starts")
    group.add_argument("--categories", metavar="A,B", help="columns of numbers that are only codes")
    group.add_argument(
        "--exclude", metavar="ROWS", type=_rows, help="to leave out of the fits, as in 3,10-14"
    )
    group.add_argument(
        "--limit",
        metavar="COLUMN=LOW:HIGH",
        type=_limit,
        dest="limits",
        action="append",
        default=None,
        help="the values that a column can hold, as in gpa=0:4 or age=0:; may be repeated",
    )
    group.add_argument(
        "--subject", metavar="A,B", help='the columns that name a repeated subject; "" for none'
    )
    group.add_argument("--time", metavar="A,B", help='those that put its rows in order; "" for none')
    group.add_argument("--skip", metavar="A,B", help="checks to do without, as in unit or code:insulin")
    group.add_argument(
        "--judge-summaries", action="store_true", default=None, help="judge totals like other rows"
    )
    group.add_argument(
        "--common-scale",
        action=argparse.BooleanOptionalAction,
        help="scale the columns alike for named scatter methods",
    )
    group.add_argument(
        "--swap", action="store_true", default=None, help="polish mcd and lts by exchanging rows"
    )
    group.add_argument("--tangjuang-c", metavar="C", type=float, help="default: 3")
    group.add_argument("--tangjuang-keep", metavar="RULE", help="half (default) or chi_square")


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading (guessed unless given)")
    group.add_argument("--member", metavar="NAME", help="the file inside an archive")
    group.add_argument("--sheet", metavar="NAME", help="or one of several tables in a file")
    group.add_argument("--encoding", metavar="NAME")
    group.add_argument("--delimiter", metavar="MARK", help='" " for spaces, and "" for a single column')
    group.add_argument("--decimal", metavar="MARK")
    group.add_argument("--header-row", metavar="N", type=int, help="counted from 1; 0 for none")
    group.add_argument("--header-lines", metavar="N", type=int, help="how many lines the header has")
    group.add_argument(
        "--units-row", action=argparse.BooleanOptionalAction, help="the line under the header holds units"
    )
    group.add_argument("--last-row", metavar="N", type=int, help="the last line of data; 0 for the end")
    group.add_argument(
        "--no-quotes",
        dest="quotes",
        action="store_false",
        default=None,
        help="quotation marks are ordinary characters",
    )
    group.add_argument(
        "--missing", metavar="CODE", dest="missing_codes", action="append", help="as in --missing=-999"
    )
    group.add_argument("--as-text", metavar="A,B", help="columns to read as text")
    group.add_argument("--as-number", metavar="A,B", help="columns to read as numbers")
    group.add_argument(
        "--literal",
        action="store_true",
        default=None,
        help="no stacked headers, merged cells, flags, times or scales",
    )
    group.add_argument("--edition", metavar="N", type=int, help="guess by the rules of an earlier release")


def _table_flags() -> argparse.ArgumentParser:
    """A parent parser with the file and the flags that `open`, `check` and `report` share."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("file", metavar="FILE", help="text, a workbook, or a file from R, SPSS, Stata or SAS")
    _add_analysis_flags(parser)
    _add_reading_flags(parser)
    return parser


def _add_server_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=_port, metavar="N", help="default: the first free one from 8501")
    parser.add_argument("--host", metavar="H", help="default: 127.0.0.1, this computer only")
    parser.add_argument("--no-browser", action="store_true", help="don't open a browser")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="robustdash",
        description="Find the rows of a table that don't belong. Without a command, serve the dashboard.",
    )
    parser.add_argument("--version", action="version", version=f"robustdash {version('robustdash')}")
    _add_server_flags(parser)
    parser.set_defaults(host="127.0.0.1")
    commands = parser.add_subparsers(dest="command")
    shared = [_table_flags()]
    # The server flags may stand before or after `open`. Defaults of its own would overwrite those before it.
    opener = commands.add_parser(
        "open",
        parents=shared,
        argument_default=argparse.SUPPRESS,
        help="serve the dashboard, with this file open",
    )
    _add_server_flags(opener)
    checker = commands.add_parser(
        "check", parents=shared, help="list the outliers; piped, print every verdict as CSV"
    )
    checker.add_argument(
        "--fail-on",
        choices=("outlier", "borderline", "problem"),
        help="exit with 1 if a row is that or worse; problem means an outlier or a sure problem",
    )
    writer = commands.add_parser("report", parents=shared, help="write a self-contained HTML report")
    writer.add_argument("-o", "--output", type=Path, default=Path("report.html"), metavar="PATH")
    for command in (checker, writer):
        command.add_argument(
            "--reference", metavar="FILE", help="a trusted table, whose model is to judge the rows"
        )
    return parser


def _names(text: str | None, known: Sequence[str]) -> list[str] | None:
    """Split text into names at its commas.

    A name that holds a comma must be in double quotes, unless it is the whole text and is among the `known`
    names.
    """
    if text is None:
        return None
    if text in known:
        return [text]
    line = " ".join(text.splitlines())
    names = next(csv.reader([line], skipinitialspace=True), [])
    return [name.strip() for name in names]


def _given(arguments: argparse.Namespace, options: type[Settings | ReadOptions]) -> dict[str, Any]:
    """The fields of the dataclass `options` that flags gave a value, with those values."""
    values = {each.name: getattr(arguments, each.name, None) for each in fields(options)}
    return {name: value for name, value in values.items() if value is not None}


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    given = _given(arguments, ReadOptions)
    return given | {name: _names(given[name], ()) for name in LIST_READING_OPTIONS if name in given}


def settings_from(arguments: argparse.Namespace, columns: Sequence[str]) -> Settings:
    """The settings that the flags ask for, for a table with these columns."""
    given = _given(arguments, Settings)
    given |= {name: _names(given.get(name), columns) for name in LIST_SETTINGS}
    parts = (text.rpartition("=") for text in arguments.transform)
    given["transforms"] = [(column, kind) for column, _, kind in parts]
    return Settings.from_dict(given)
