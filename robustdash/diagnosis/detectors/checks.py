"""The problems that the plain checks found before any fit, as flags."""

from collections.abc import Iterator
from dataclasses import replace

from robustdash.diagnosis.analysis import Analysis, Detector
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.flags import Flag


def _is_answered(problem: Problem, analysis: Analysis) -> bool:
    """Whether it only asks if some responses are missing-value codes, and their family expects such values there."""
    judged = analysis.regression and analysis.regression.judged
    if problem.sure or not (judged and problem.is_code) or problem.columns != analysis.settings.response:
        return False
    rows = analysis.plan.places[problem.rows]
    is_expected = (rows >= 0) & analysis.plan.is_complete[rows] & ~analysis.flags.outliers[rows]
    return judged.judge.candidate.family != "gaussian" and bool(is_expected.all())


class CheckedProblems(Detector):
    """Every problem is listed. One that is sure and narrow also makes its rows outliers, or adds to their reasons."""

    def score(self, analysis: Analysis) -> Iterator[Flag]:
        # The latest flag leads a row's reason, and that should be the first check's.
        for problem in reversed(analysis.checked.problems):
            if _is_answered(problem, analysis):
                continue
            if problem.makes_outliers and problem.reason:
                flag = analysis.rule_flag(problem.rows, problem.columns, problem.reason, problem.expected)
            else:
                rows = analysis.plan.places[problem.rows]
                needs_remark = problem.makes_outliers and not (problem.is_code or problem.conversion)
                flag = Flag(rows[rows >= 0], remark=problem.remark if needs_remark else "")
            yield replace(flag, problem=problem)
