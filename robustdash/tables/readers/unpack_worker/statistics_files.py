"""Read SPSS, Stata and SAS files, with the labels and missing values that they declare."""

import io

from .sizes import Message, check_size, most_rows

READERS = {
    "spss": "read_sav",
    "por": "read_por",
    "stata": "read_dta",
    "sas": "read_sas7bdat",
    "xpt": "read_xport",
}
# Files in these formats can declare missing values of their own.
DECLARE_MISSING = ("spss", "stata", "sas")


def statistics_file(request: Message) -> Message:
    import pyreadstat

    reader = getattr(pyreadstat, READERS[request["format"]])
    options = {"encoding": request["encoding"]} if request["encoding"] and request["format"] != "por" else {}
    _, metadata = reader(io.BytesIO(request["data"]), metadataonly=True, output_format="dict", **options)
    check_size(request, metadata.number_rows or 0, metadata.number_columns or 0)
    # Some formats need not state their length, so read at most one row more than is allowed.
    row_limit = most_rows(request, metadata.number_columns or 0) + 1
    if request["format"] in DECLARE_MISSING:
        options["user_missing"] = True
    values, metadata = reader(
        io.BytesIO(request["data"]), output_format="dict", row_limit=row_limit, **options
    )
    columns = [cells if isinstance(cells, list) else cells.tolist() for cells in values.values()]
    check_size(request, max(map(len, columns), default=0), len(columns))
    return {
        "names": list(values),
        "columns": columns,
        "labels": metadata.variable_value_labels,
        "measures": metadata.variable_measure,
        "missing_ranges": metadata.missing_ranges,
        "missing_letters": metadata.missing_user_values,
    }
