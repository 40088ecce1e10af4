"""Files as people keep them. Each kind has its file in tests/inputs, and others with other values, names and sizes."""

import datetime

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.diagnosis import mending
from robustdash.diagnosis.pipeline import analyse
from robustdash.diagnosis.settings import Settings
from robustdash.tables import read_bytes
from robustdash.tables.options import ReadOptions
from tests.support import INPUTS, rows_with, says


def sample(name):
    return rd.read_table(INPUTS / f"{name}.csv")


def as_file(columns, **options):
    return read_bytes(pd.DataFrame(columns).to_csv(index=False).encode(), options=ReadOptions(**options))


def rows_where(marked):
    return tuple((np.flatnonzero(marked) + 1).tolist())


def listed(result, check):
    return {each.columns: each.rows for each in result.problems.itertuples() if each.check == check}


def accepted(table, check):
    """The text of the one such problem, and the new values that accepting it gives, by row."""
    (problem,) = (each for each in analyse(table, Settings()).checked.problems if each.check == check)
    (correction,) = mending.settling(table.frame, problem, problem.remedy).corrections
    return problem.text, dict(zip((correction.positions + 1).tolist(), correction.values, strict=True))


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def test_codes_of_any_digits(rng):
    table = sample("survey_codes_2")
    assert listed(rd.diagnose(table), "code")["income",] == rows_where(table.frame["income"] < 0)
    rent = rng.lognormal(6.5, 0.5, 340).round()
    rent[::19], rent[5::41] = -1234, -4070
    result = rd.diagnose(as_file({"Miete": rent, "Zimmer": rng.integers(1, 7, 340)}))
    assert listed(result, "code") == {("Miete",): rows_where(rent < 0)} and result.problems["sure"].all()


def test_heights_in_inches_blame_nothing_else(rng):
    table = sample("child_units_2")
    result, in_inches = rd.diagnose(table), rows_where(table.frame["height_cm"] < 50)
    assert listed(result, "unit") == {("height_cm",): in_inches} and len(in_inches) == 20
    assert says(result, "inches") and result.cells.query("row in @in_inches").empty

    weeks = rng.uniform(4, 90, 130).round()
    true = (35 + 9 * np.sqrt(weeks) * rng.lognormal(0, 0.05, 130)).round(1)
    calves = {
        "Wochen": weeks,
        "Umfang": true.copy(),
        "Masse": (true**2.6 / 600 * rng.lognormal(0, 0.08, 130)).round(),
    }
    calves["Umfang"][::9] = (true[::9] / 2.54).round(1)
    text, values = accepted(as_file(calves), "unit")
    assert list(values) == list(range(1, 131, 9)) and "“Umfang”" in text
    assert list(values.values()) == pytest.approx(true[::9], rel=0.02)
    assert set(rd.diagnose(as_file(calves)).cells.query("row in @values")["column"]) == {"Umfang"}


def test_pounds_among_kilograms(rng):
    text, values = accepted(as_file(sample("pounds").frame.drop(columns="height_cm")[:240]), "unit")
    assert list(values) == list(range(6, 227, 20)) and "pounds" in text
    # The last row of the file is a copy of row 226.
    assert listed(rd.diagnose(sample("pounds")), "unit")["weight_kg",][:12] == tuple(range(6, 227, 20))

    stature = rng.normal(168, 10, 520)
    true = (24 * (stature / 100) ** 2 * rng.lognormal(0, 0.12, 520)).round(1)
    mass = np.where(np.arange(520) % 23 == 4, (true * 2.20462).round(1), true)
    text, values = accepted(as_file({"stature": stature.round(), "body mass": mass}), "unit")
    assert list(values) == list(range(5, 521, 23)) and "pounds" in text
    assert list(values.values()) == pytest.approx(true[4::23], abs=0.11)


def test_a_part_larger_than_its_whole(rng):
    assert listed(rd.diagnose(sample("impossible_2")), "order") == {("girls", "pupils"): (26,)}
    beds = rng.integers(20, 600, 220)
    taken = (beds * rng.uniform(0.3, 1, 220)).astype(int)
    taken[140] = beds[140] * 1.08
    assert listed(rd.diagnose(as_file({"camas": beds, "ocupadas": taken})), "order") == {
        ("ocupadas", "camas"): (141,)
    }


def test_a_batch_whose_column_is_nearly_empty(rng):
    result = rd.diagnose(sample("batch_ref")).check(sample("batch_empty_2"))
    assert result.findings[0].startswith("“weight” seems to be mostly empty (57 cells)")
    frame = pd.DataFrame({"pH": rng.normal(7, 0.3, 900), "flow": rng.normal(40, 5, 900)})
    frame.loc[::8, "pH"] = np.nan
    trusted, new = rd.diagnose(frame[:600]), frame[600:].copy()
    assert trusted.check(new).problems.empty
    new.loc[630:, "pH"] = np.nan
    assert trusted.check(new).findings[0].startswith("“pH” seems to be mostly empty")


def test_a_column_that_is_never_filled_in_with_the_others_blinds_nothing(rng):
    assert 333 in rows_with(rd.diagnose(sample("disjoint_gaps")), "outlier")
    size = rng.normal(50, 9, 260)
    frame = pd.DataFrame(
        {"left": size + rng.normal(0, 2, 260), "right": size + rng.normal(0, 2, 260), "both": 2 * size}
    )
    frame.loc[:89, ["left", "right"]] = frame.loc[90:, "both"] = np.nan
    frame.loc[200, ["left", "right"]] = 40, 62
    assert rows_with(rd.diagnose(frame.round(1)), "outlier") == [201]


@pytest.mark.parametrize(
    "doses", [[0] * 9 + [1, 2, 50], [0.1, 0.3, 1, 3, 10, 30, 100, 300, 3000], [5] * 6 + [10, 250]]
)
def test_set_doses(doses, rng):
    assert rows_with(rd.diagnose(sample("design_levels")), "outlier") == []
    dose = np.repeat(doses, 7)
    result = rd.diagnose(as_file({"Gabe": dose, "Puls": rng.normal(70, 6, len(dose)).round()}))
    assert rows_with(result, "outlier") == [] and result.problems.empty


def test_sparse_counts(rng):
    assert rows_with(rd.diagnose(sample("sparse_counts")), "outlier") == []
    cars, boats = np.full((2, 500), np.nan)
    cars[:330], boats[400:425] = [1] * 327 + [2, 2, 3], [1] * 24 + [2]
    result = rd.diagnose(as_file({"bilar": cars, "båtar": boats, "rum": rng.integers(1, 7, 500)}))
    assert rows_with(result, "outlier") == []


def test_columns_that_are_equal_mostly_at_zero(rng):
    late = np.where(rng.random(1100) < 0.1, rng.integers(1, 90, 1100), 0)
    arrived = np.where(late > 0, late + (rng.random(1100) < 0.25), 0)
    for table in (
        sample("rounded_percent"),
        as_file({"ab": late, "an": arrived, "km": rng.normal(300, 40, 1100).round()}),
    ):
        result = rd.diagnose(table)
        assert rows_with(result, "outlier") == [] and not says(result, "in every row")


@pytest.mark.parametrize("name", ["Rechnungsnummer", "nr faktury", "請求書番号", "hati"])
def test_numbers_that_name_documents(name, rng):
    assert rows_with(rd.diagnose(sample("foreign_id_columns")), "outlier") == [45]
    numbers, amounts = (
        np.unique(rng.lognormal(10, 1.3, 200).astype(np.int64)),
        rng.normal(80, 9, 200).round(2),
    )
    numbers = rng.permutation(numbers)[:190]
    numbers[[20, 77, 150, 151]], amounts[9] = rng.integers(10**11, 10**12, 4), 910
    assert rows_with(rd.diagnose(as_file({name: numbers, "kiasi": amounts[:190]})), "outlier") == [10]


def test_codes_of_a_layout_are_no_misspellings(rng):
    assert rd.diagnose(sample("design_codes")).problems.empty
    codes = [f"{site}{water}{shade}GEN" for site in "KLMN" for water in ("WW", "WD") for shade in "OSH"]
    shares = rng.dirichlet(np.full(len(codes), 0.8))
    assert rd.diagnose(
        as_file({"Topf": rng.choice(codes, 310, p=shares), "y": rng.normal(size=310)})
    ).problems.empty


def test_rows_that_hold_only_their_number(rng):
    result = rd.diagnose(sample("prenumbered_rows"))
    assert rows_with(result, "outlier") == [12] and not says(result, "Set aside")
    is_oak = np.arange(44) % 3 == 0
    frame = pd.DataFrame(
        {
            "Art": np.where(is_oak, "Eiche", "Birke"),
            "Höhe": (np.where(is_oak, 31, 17) + rng.normal(0, 1.5, 44)).round(1),
            "Rinde": (np.where(is_oak, 40, 6) * rng.lognormal(0, 0.12, 44)).round(1),
        }
    )
    frame.loc[19, "Rinde"] = 39
    table = as_file(frame.reindex(range(150)).assign(Baum=range(501, 651)))
    assert rows_with(rd.diagnose(table), "outlier") == [20]


def with_subtotals(rng, label, sizes, above=False):
    blocks = []
    for size in sizes:
        block = pd.DataFrame(
            {"τμήμα": [f"Τ{k}" for k in range(size)], "ποσό": rng.uniform(90, 400, size).round(2)}
        )
        total = pd.DataFrame({"τμήμα": [label], "ποσό": [block["ποσό"].sum().round(2)]})
        blocks += [total, block] if above else [block, total]
    return pd.concat(blocks, ignore_index=True)


@pytest.mark.parametrize("above", [False, True])
def test_subtotals_in_any_language(above, rng):
    result = rd.diagnose(sample("cjk_subtotals"))
    assert rows_with(result, "skipped") == [9, 18, 27, 36, 37] and rows_with(result, "outlier") == []
    frame = with_subtotals(rng, "Μερικό", [4, 11, 6, 9, 5], above)
    subtotals = list(rows_where(frame["τμήμα"] == "Μερικό"))
    frame.loc[14, "ποσό"] += 5  # One block no longer adds up, and its subtotal is known by its label.
    result = rd.diagnose(as_file(frame))
    assert rows_with(result, "skipped") == subtotals and rows_with(result, "outlier") == []


@pytest.mark.parametrize("mean", [0.5, 2, 9, 40])
def test_counts_that_add_up_by_chance_are_no_subtotals(mean, rng):
    for rows in (8, 12, 30, 200):
        for columns in (1, 2):
            assert as_file(pd.DataFrame(rng.poisson(mean, (rows, columns))).add_prefix("n")).summaries == ()


@pytest.mark.parametrize("digits", ["٠١٢٣٤٥٦٧٨٩", "०१२३४५६७८९", "๐๑๒๓๔๕๖๗๘๙", "০১২৩৪৫৬৭৮৯"])
def test_digits_of_other_scripts(digits, rng):
    assert rows_with(rd.diagnose(sample("eastern_digits")), "outlier") == [33]
    values = rng.normal(12, 2, (45, 2)).round(2)
    written = [[str(each).translate(str.maketrans("0123456789", digits)) for each in row] for row in values]
    frame = pd.DataFrame(written, columns=["क", "ख"])
    assert as_file(frame).frame.to_numpy().tolist() == values.tolist()
    assert as_file(frame, edition=3).frame["क"].dtype.kind != "f"


@pytest.mark.parametrize(
    "offset, count, words", [(543, 70, "Buddhist"), (100, 9, "century"), (240, 12, "about 240")]
)
def test_dates_in_another_era(offset, count, words, rng):
    text, values = accepted(sample("buddhist_years"), "date")
    assert "543 years ahead" in text and list(values) == list(range(43, 61)) and values[43] == "24/05/2023"
    days = [datetime.date(2018, 9, 1) + datetime.timedelta(int(k)) for k in rng.integers(0, 400, 110)]
    written = [f"{day.year + offset * (k < count)}-{day:%m-%d}" for k, day in enumerate(days)]
    text, values = accepted(as_file({"tarikh": written, "suhu": rng.normal(28, 2, 110).round(1)}), "date")
    assert words in text and list(values.values()) == [str(day) for day in days[:count]]


@pytest.mark.parametrize(
    "cells",
    [
        {"3-mag": 3.5, "12-dic": 12.12, "apr-75": 4.75, "7-giu": 7.6},
        {"2.III": 2.3, "XI.45": 11.45, "9.VIII": 9.8},
        {"04.02.2025": 4.2, "17.11.2025": 17.11, "01.06.1983": 6.83},
        {"2025-02-04 00:00:00": 4.2, "1947-03-01 00:00:00": 3.47},
    ],
)
def test_decimals_that_a_spreadsheet_turned_into_dates(cells, rng):
    text, values = accepted(sample("excel_dates_in_decimals"), "typo")
    assert len(values) == 53 and [values[1], values[3]] == [1.3, 1.58] and "dates" in text
    column = [*cells] * 4 + [f"{each:.2f}" for each in rng.uniform(13, 30, 35)]
    frame = pd.DataFrame({"resa": column, "peso": rng.normal(5, 1, len(column)).round(2)})
    assert list(accepted(as_file(frame), "typo")[1].values()) == [*cells.values()] * 4
    assert list(listed(rd.diagnose(frame), "typo").values()) == [tuple(range(1, 4 * len(cells) + 1))]


def test_bare_numbers_among_times(rng):
    text, values = accepted(sample("bare_hours"), "typo")
    assert values[4] == 2 * 3600 and "“2” for 2:00:00" in text and text.endswith("?")
    minutes = rng.integers(10, 55, 70)
    written = [f"{each}" if k % 9 == 0 else f"{each}min {k % 2 * 30}s" for k, each in enumerate(minutes)]
    values = accepted(as_file({"Wartezeit": written, "Alter": rng.integers(18, 80, 70)}), "typo")[1]
    assert list(values.values()) == (60 * minutes[::9]).tolist()


@pytest.mark.parametrize("words, value", [("7 ou plus", 7), ("7以上", 7), ("7+", 7), ("mehr als 6", None)])
def test_the_open_end_of_a_scale(words, value, rng):
    table = sample("top_coded_words")
    assert rd.diagnose(table).problems.empty and (table.frame["rok"] == 5).sum() == 18
    rooms = [words] * 25 + list(rng.integers(1, 7, 235))
    table = as_file({"pièces": rooms, "loyer": rng.normal(700, 90, 260).round()})
    assert rd.diagnose(table).problems.empty
    assert (
        table.frame["pièces"][:25].isna().all()
        if value is None
        else set(table.frame["pièces"][:25]) == {value}
    )


@pytest.mark.parametrize(
    "question",
    [
        "Thinking of your last stay with us, how happy were you with the {} compared with what you had expected of it?",
        "Wie zufrieden waren Sie bei Ihrem letzten Aufenthalt mit folgendem Angebot - {}",
        "{}: on a scale from nought to a hundred, where a hundred is the best possible",
    ],
)
def test_long_names_keep_what_tells_them_apart(question, rng):
    headline = rd.diagnose(sample("long_question_names")).findings[0]
    assert "[limpiar]” seems to use −999" in headline and "[comprar]” seems to use 9999" in headline
    values = rng.normal(60, 8, (3, 50)).round()
    values[1, :4] = -999
    table = as_file(
        {question.format(item): own for item, own in zip(["bed", "breakfast", "pool"], values, strict=True)}
    )
    for text in table.notes[0], *rd.diagnose(table).findings[:2]:
        assert "breakfast" in text and question.format("breakfast") not in text
