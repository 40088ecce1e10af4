"""A claim's estimates, and whether it survives, in words."""

import math
from collections.abc import Sequence

from robustdash.diagnosis.claims.fewest import Fewest
from robustdash.diagnosis.claims.treatments import (
    ALL_ROWS,
    AS_MENDED,
    NO_BORDERLINE,
    NO_OUTLIERS,
    ROBUST,
    Line,
    Sensitivity,
)
from robustdash.diagnosis.coefficients import INTERVAL_FINENESS
from robustdash.estimators.sensitivity.inference import LEVEL, Estimate
from robustdash.estimators.sensitivity.search import Change
from robustdash.wording import counted, exactly, listing, name_rows, number, p_value, percent, sentence, verb

CHOOSING_LATE = (
    "Choosing a rule after seeing the results inflates false positives. Report the one that you planned, and the "
    "others beside it."
)
NO_ERRORS = (
    "These rows aren't errors: they were picked only because they work against the result, so don't exclude them. "
    "A result near p = 0.05 is fragile by nature, and a smaller set than the search found may exist."
)
# A sentence names up to this many treatments, and this many rows or subjects.
MOST_NAMED = 4
# A p-value that is this near the level gets further digits, up to so many, until they show which side it is on.
MOST_P_DIGITS = 7
# A figure is 0 if it is below this share of the step that it is rounded to.
ROUNDING = 1e-9


def p_text(p: float) -> str:
    """Such as "p = 0.031" or "p < 0.001"."""
    text = p_value(p)
    for digits in range(4, MOST_P_DIGITS + 1):
        text = f"{p:.{digits}f}" if text[0] != "<" and float(text) == LEVEL else text
    return f"p {text}" if text[0] == "<" else f"p = {text}"


def _figure(value: float, estimate: Estimate) -> str:
    """One of an estimate's figures. They all have as many decimals, which suit the width of its interval."""
    step = (estimate.high - estimate.low) / INTERVAL_FINENESS
    if not 0 < step < math.inf:
        return number(value)
    text, decimals = number(value, step), -math.floor(math.log10(step))
    if text == "0" and abs(value) > ROUNDING * step:  # Which side of 0 it is on may be the whole point.
        return number(value, abs(value))
    if decimals <= 0 or "e" in text:
        return text
    whole, _, fraction = text.partition(".")
    return f"{whole}.{fraction.ljust(decimals, '0')}"


def value_text(estimate: Estimate) -> str:
    return _figure(estimate.value, estimate)


def interval_text(estimate: Estimate) -> str:
    return f"{_figure(estimate.low, estimate)} to {_figure(estimate.high, estimate)}"


def in_short(estimate: Estimate) -> str:
    """Such as "0.60 (0.36 to 0.84), p < 0.001"."""
    if estimate.has_test:
        return f"{value_text(estimate)} ({interval_text(estimate)}), {p_text(estimate.p)}"
    return "can't be estimated" if math.isnan(estimate.value) else f"{value_text(estimate)}, with no test"


def how(line: Line, result: Sensitivity) -> str:
    """The treatment as it ends a sentence, such as "without the outliers"."""
    if line.name in (ALL_ROWS, AS_MENDED, NO_OUTLIERS):
        return line.label[0].lower() + line.label[1:]
    if line.name == NO_BORDERLINE and (outliers := result.line(NO_OUTLIERS)):
        return "without the borderline rows too" if len(outliers.own) else "without the borderline rows"
    if line.name == ROBUST:
        return f"by {result.claim.wording.robust}"
    return f"by the rule of {line.name}"


def _ways(lines: list[Line], result: Sensitivity, joint: str = "and") -> str:
    """Those treatments in a list. The rules come last, and share their words."""

    def listed(items: list[str]) -> str:
        return f" {joint} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))

    ways = [how(each, result) for each in lines if not each.criterion]
    if rules := [each.name for each in lines if each.criterion]:
        ways.append(f"by the {verb(len(rules), 'rule', 'rules')} of {listed(rules)}")
    return listed(ways)


def side(result: Sensitivity, estimate: Estimate) -> str:
    null = result.claim.null
    if null:
        return f"{'above' if estimate.value > null else 'below'} {exactly(null)}"
    return "positive" if estimate.value > 0 else "negative"


def _signs(result: Sensitivity, lines: list[Line], first: Estimate) -> str:
    """What becomes of the sign, as a clause."""
    null = result.claim.null
    what = (
        "the order of its extremes"
        if first.tested > 1
        else f"its side of {exactly(null)}"
        if null
        else "its sign"
    )
    others = [each for each in lines if (each.estimate.value - null) * (first.value - null) < 0]
    return f"{what} changes {_ways(others, result)}" if others else ""


def verdict(result: Sensitivity) -> str:
    """One sentence on whether the claim's sign and significance hold under every treatment that can test it.

    It avoids the word "treatment", which a reader with a trial's data would take for their own.
    """
    name, lines = result.claim.wording.name, [each for each in result.lines if each.estimate.has_test]
    if not lines:
        return f"{sentence(name)} can't be tested: too few rows can be used, or they can be predicted without error."
    first, count = lines[0].estimate, len(lines)
    analyses = f"{count} analyses" + (" that can test it" if count < len(result.lines) else "")
    every, any_one = (
        f"{word} {analyses}" if count > 1 else "the one analysis that can test it"
        for word in ("all", "any of the")
    )
    significant = [each for each in lines if each.estimate.is_significant]
    changes, signed = _signs(result, lines, first), "" if first.tested > 1 else side(result, first)
    if len(significant) == count and not changes:
        return f"It holds: {name} is {listing(list(filter(None, [signed, 'significant'])))} in {every}."
    sign = f"; {changes}" if changes else f"; it stays {signed}" if signed else ""
    if not significant:
        sign = "; its sign varies" if changes and signed else sign if signed else ""
        return f"{sentence(name)} is not significant in {any_one}{sign}."
    others = [each for each in lines if each not in significant]
    if not others:
        where = "is always significant"
    elif len(others) < len(significant):
        where = (
            f"is significant in {len(significant)} of {count} analyses, but not {_ways(others, result, 'or')}"
        )
    else:
        where = f"is significant only {_ways(significant, result)}"
    return f"It depends on how the outliers are handled: {name} {where}{sign}."


def _wald_note(where: str, p: float) -> str:
    return (
        f"{sentence(where)} the estimate grows, and Wald's test fails only because its standard error grows faster, as "
        f"happens near separation; a likelihood-ratio test gives {p_text(p)}."
    )


def wald_notes(result: Sensitivity, searches: Sequence[Fewest] = ()) -> list[str]:
    """One sentence on all the analyses in which Wald's test misleads, if there are any."""
    lines = [each for each in result.lines if not math.isnan(each.ratio_p)]
    sets = [each for each in searches if not math.isnan(each.ratio_p)]
    ways = [
        *([_ways(lines, result)] if lines else []),
        *(["without the rows that the search found"] if sets else []),
    ]
    largest = max([*(each.ratio_p for each in lines), *(each.ratio_p for each in sets)], default=math.nan)
    return [_wald_note(", and ".join(ways) + ",", largest)] if ways else []


def notes(result: Sensitivity) -> list[str]:
    """What a reader must know besides the estimates."""
    words, found = result.claim.wording, []
    if words.quantity:
        found.append(
            f"P-values are for the whole effect. The estimate is {words.quantity}, with Scheffé's interval."
        )
    if count := len(result.coded):
        found.append(
            f"{counted(count, 'row')} {verb(count, 'seems', 'seem')} to hold a missing-value code, and "
            f"{verb(count, 'goes', 'go')} with the outliers."
        )
    if (robust := result.line(ROBUST)) and (count := len(robust.own)) and count != len(result.coded):
        found.append(
            f"{robust.label} does without {counted(count, 'row')} in which the analysis doubts a value."
        )
    return [*found, *wald_notes(result)]


def removed(found: Fewest, result: Sensitivity, named: bool = True) -> str:
    """Such as "as few as 3 of the 45 rows (6.7%; rows 6, 16 and 27)"."""
    subjects = result.claim.subjects if found.by_subject else None
    noun = f"values of {subjects.name}" if subjects else "rows"
    which = listing(found.subjects) if subjects else name_rows(found.rows)
    details = [
        percent(float(f"{found.count / found.total:.2g}")),
        *[which] * (named and found.count <= MOST_NAMED),
    ]
    return f"as few as {found.count:,} of the {found.total:,} {noun} ({'; '.join(details)})"


def effect(found: Fewest, result: Sensitivity) -> str:
    """What the removal does, as in "ends the significance"."""
    claim = result.claim
    if found.change is Change.SIGNIFICANCE:
        if claim.estimate.is_significant:
            return "ends the significance"
        is_reversed = (
            found.count and (found.estimate.value - claim.null) * (claim.estimate.value - claim.null) < 0
        )
        return "makes it significant" + (", in the other direction" if is_reversed else "")
    if claim.estimate.tested > 1:
        return "changes the sign of that estimate"
    return f"takes it across {exactly(claim.null)}" if claim.null else "changes the sign"


def overturning(found: Fewest, result: Sensitivity) -> str:
    """A sentence on what one search found."""
    if not found.count:
        subjects = result.claim.subjects if found.by_subject else None
        noun = f"values of {subjects.name}" if subjects else "rows"
        return f"The search found no set of up to half the {noun} whose removal {effect(found, result)}."
    text = f"Removing {removed(found, result)} {effect(found, result)}: {in_short(found.estimate)}."
    return text if math.isnan(found.ratio_p) else f"{text} {_wald_note('without them', found.ratio_p)}"
