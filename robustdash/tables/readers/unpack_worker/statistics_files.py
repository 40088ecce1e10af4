"""SPSS, Stata and SAS."""

import io

from .sizes import Message, check

READERS = {
    "spss": "read_sav",
    "por": "read_por",
    "stata": "read_dta",
    "sas": "read_sas7bdat",
    "xpt": "read_xport",
}
DECLARE_MISSING = ("spss", "stata", "sas")


def statistics_file(request: Message) -> Message:
    import pyreadstat

    reader = getattr(pyreadstat, READERS[request["format"]])
    options = {"encoding": request["encoding"]} if request["encoding"] and request["format"] != "por" else {}
    _, about = reader(io.BytesIO(request["data"]), metadataonly=True, output_format="dict", **options)
    check(request, about.number_rows or 0, about.number_columns or 0)
    # Some formats need not state their length.
    most_rows = min(request["limits"][0], request["limits"][2] // max(1, about.number_columns or 0))
    if request["format"] in DECLARE_MISSING:
        options["user_missing"] = True
    values, about = reader(
        io.BytesIO(request["data"]), output_format="dict", row_limit=most_rows + 1, **options
    )
    columns = [cells if isinstance(cells, list) else cells.tolist() for cells in values.values()]
    check(request, max(map(len, columns), default=0), len(columns))
    return {
        "names": list(values),
        "columns": columns,
        "labels": about.variable_value_labels,
        "measures": about.variable_measure,
        "missing_ranges": about.missing_ranges,
        "missing_letters": about.missing_user_values,
    }
