"""The R script gives the page's figures."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from robustdash.diagnosis.claims.fewest import fewest
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.decisions import Correction, Decision
from robustdash.diagnosis.pipeline import analyse
from robustdash.diagnosis.settings import Settings
from robustdash.report.claim import sensitivity_of
from robustdash.report.r_script import r_script
from robustdash.report.work import Work
from robustdash.tables.frames import as_table
from tests.diagnosis.claims.studies import trial

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")]
ALONE, REPEATED = {"subject": ""}, {"subject": "patient"}
CLAIMS = [
    (
        "x",
        {
            "response": "y",
            "columns": ["x", "phase", "n"],
            "transforms": {"x": "yeo_johnson"},
            "model": "normal",
            **ALONE,
        },
    ),
    ("x", {"formula": "log(y) ~ ns(x, df = 3) + phase", "weights": "n", "intervals": "hc3", **ALONE}),
    ("phase = mid", {"formula": "y ~ poly(x, 2) * phase + scale(n)", **ALONE}),
    (("difference", "y", "arm"), {"formula": "y ~ arm * bs(x, df = 4) + phase", **REPEATED}),
    ("phase", {"formula": "y ~ arm + phase + x", "weights": "n", **REPEATED}),
    ("arm", {"formula": "cured ~ arm + x", **REPEATED}),
    ("phase", {"formula": "hits / n ~ phase + I(x / 2)", "family": "binomial", "weights": "n", **ALONE}),
    ("x", {"formula": "events ~ x + C(round) + offset(log(n))", "family": "count", **ALONE}),
    (("difference", "y", "arm"), REPEATED),
    (("difference", "y", "round", "2", "1"), ALONE),
    (("difference", "y", "phase", "late", "early"), REPEATED),
    (("paired", "y", "x"), ALONE),
    (("mean", "y"), REPEATED),
    (("correlation", "y", "x"), ALONE),
    (("correlation", "y", "x"), REPEATED),
]


def assert_repeats(work, folder):
    analysis = analyse(work.mended.table, work.settings)
    result = sensitivity_of(work, analysis)
    assert work.question.claim[1] in str(result.claim.key)
    searches = fewest(result)
    script = r_script(work, analysis, result, searches)
    (folder / "claim.R").write_text(f"{script}write.csv(results, 'results.csv')\n", encoding="ascii")
    run = subprocess.run(["Rscript", "claim.R"], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0 and "As it came" in run.stdout, run.stderr
    found = pd.read_csv(folder / "results.csv")
    lines = [each for each in result.lines if each.name != "robust"]
    estimates = [*(each.estimate for each in lines), *(each.estimate for each in searches if each.count)]
    assert_allclose(
        found[["estimate", "low", "high", "p"]], [each[:4] for each in estimates], rtol=1e-5, atol=1e-8
    )
    assert found["rows"].tolist()[: len(lines)] == [each.used for each in lines]


@pytest.mark.parametrize(("claim", "options"), CLAIMS)
def test_it_repeats_the_corrections_and_every_classical_fit(claim, options, tmp_path):
    frame = trial().assign(round=np.arange(96) % 4 + 1)
    frame.loc[[4, 30], "y"], frame.loc[8, "phase"], frame.loc[11, "x"] = [-999, 71.2], "lat", np.nan
    corrections = [
        Correction("y", np.array([4, 30]), [None, 7.12]),
        Correction("phase", np.array([8]), ["late"]),
    ]
    decisions = [Decision.correcting(corrections), Decision("exclude", np.array([20]))]
    settings = Settings.from_dict(options | {"exclude": [21]})
    question = Question(claim, against=6.5 * (claim[0] == "mean"), sd=2, within=("arm",))
    assert_repeats(
        Work("trial.xlsx", as_table(frame), settings, decisions=decisions, question=question), tmp_path
    )


def test_it_merges_the_labels_that_the_page_merges(tmp_path):
    frame = trial()
    frame.loc[[0, 13], "arm"] = "Drug"
    work = Work(
        "t.csv", as_table(frame), Settings(formula="y ~ arm + x", subject=()), question=Question("arm")
    )
    assert_repeats(work, tmp_path)


def test_users_text_stays_text(tmp_path):
    levels = {"drug": '"); writeLines("", "ran"); ("\n\\', "placebo": "薬 #1 `x`"}
    frame = trial().replace({"arm": levels}).rename(columns={"y": "größe (cm)", "x": "if", "n": "gr e cm"})
    settings = Settings(formula="`größe (cm)` ~ arm + `if` + `gr e cm`", subject=())
    assert_repeats(
        Work('a\nwriteLines("", "ran")', as_table(frame), settings, question=Question("arm")), tmp_path
    )
    assert not (tmp_path / "ran").exists()
