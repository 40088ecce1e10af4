"""A claim's estimates, and whether it survives, in words.

The sentences avoid the word "treatment", which a reader with a trial's data would take for their own.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from robustdash.diagnosis.claims.fewest import Fewest
from robustdash.diagnosis.claims.treatments import NO_BORDERLINE, NO_OUTLIERS, ROBUST, Line, Sensitivity
from robustdash.diagnosis.coefficients import INTERVAL_FINENESS
from robustdash.estimators.sensitivity.inference import LEVEL, Estimate
from robustdash.estimators.sensitivity.search import Change
from robustdash.wording import counted, exactly, listing, name_rows, number, p_value, percent, sentence, verb

CHOOSING_LATE = (
    "Choosing a rule after seeing the results inflates false positives. Report the one that you planned, and the "
    "others beside it."
)
NO_ERRORS = (
    "These rows aren't errors for being here: the search looks only for rows that work against the result, so that is "
    "no reason to exclude them. A result near p = 0.05 is fragile by nature, and a smaller set than these may exist."
)
# A sentence names up to this many rows or subjects.
MOST_NAMED = 4
# A p-value that is this near the level gets further digits, up to so many, until they show which side it is on.
MOST_P_DIGITS = 7
# A figure is 0 if it is below this share of the step that it is rounded to.
ROUNDING = 1e-9
# An estimate has the digits of the user's own, unless its interval is this many times as wide or as narrow.
ALIKE = 8
# A cell of the design must have so many rows for a note that a rule takes most of them.
FEWEST_IN_A_CELL = 4
# With fewer subjects than this, clustered errors give clearly too many false positives: see benchmarks/claims.py.
FEW_SUBJECTS = 20


def p_text(p: float) -> str:
    """Such as "p = 0.031" or "p < 0.001"."""
    text = p_value(p).replace("1.00", "> 0.99")
    for digits in range(4, MOST_P_DIGITS + 1):
        text = f"{p:.{digits}f}" if text[0] == "0" and float(text) == LEVEL else text
    return f"p = {text}" if text[0] == "0" else f"p {text}"


def figures(estimate: Estimate, like: Estimate | None = None) -> list[str]:
    """The value and the ends of its interval. All have as many decimals, which suit that, or one that is `like` it."""
    width, usual = (each.high - each.low for each in (estimate, like or estimate))
    step = (usual if usual / ALIKE < width < usual * ALIKE else width) / INTERVAL_FINENESS
    if not 0 < step < math.inf:
        return [number(each) for each in estimate[:3]]

    def figure(value: float) -> str:
        text, decimals = number(value, step), -math.floor(math.log10(step))
        if text == "0" and abs(value) > ROUNDING * step:  # Which side of 0 it is on may be the whole point.
            return number(value, abs(value))
        whole, _, fraction = text.partition(".")
        return text if decimals <= 0 or "e" in text else f"{whole}.{fraction.ljust(decimals, '0')}"

    return [figure(each) for each in estimate[:3]]


def in_short(estimate: Estimate, result: Sensitivity) -> str:
    """Such as "0.60 (0.36 to 0.84), p < 0.001"."""
    if math.isnan(estimate.value):
        return "can't be estimated"
    value, low, high = figures(estimate, result.present.estimate)
    return (
        f"{value} ({low} to {high}), {p_text(estimate.p)}" if estimate.has_test else f"{value}, with no test"
    )


def value_range(lines: list[Line], result: Sensitivity) -> list[str]:
    """The least and the greatest of their estimates, with the user's own digits, or one if they read the same."""
    values, own = [each.estimate.value for each in lines], result.present.estimate
    return list(dict.fromkeys(figures(own._replace(value=each))[0] for each in (min(values), max(values))))


def _how(line: Line, result: Sensitivity) -> str:
    """The treatment as it ends a sentence, such as "without the outliers"."""
    if line.name == NO_BORDERLINE and not len(result.line(NO_OUTLIERS).own):
        return "without the borderline rows"
    return (
        f"by {result.claim.wording.robust}" if line.name == ROBUST else line.label[0].lower() + line.label[1:]
    )


def _ways(lines: list[Line], result: Sensitivity, joint: str = "and") -> str:
    """Those treatments in a list. The rules come last, and share their words."""
    outliers, flagged = result.line(NO_OUTLIERS), result.line(NO_BORDERLINE)
    repeats = [flagged] if len(flagged.own) == len(outliers.own) and outliers in lines else []
    ways = [_how(each, result) for each in lines if not each.criterion and each not in repeats]
    if rules := [each.name for each in lines if each.criterion]:
        ways.append(
            f"by the {verb(len(rules), 'rule', 'rules')} of {listing(rules, most=len(rules), joint=joint)}"
        )
    return listing(ways, most=len(ways), joint=joint)


def _side(result: Sensitivity, estimate: Estimate) -> str:
    if null := result.claim.null:
        return f"{'above' if estimate.value > null else 'below'} {exactly(null)}"
    return "positive" if estimate.value > 0 else "negative"


def _is_opposite(result: Sensitivity, estimate: Estimate, to: Estimate) -> bool:
    return (estimate.value - result.claim.null) * (to.value - result.claim.null) < 0


def _agreement(result: Sensitivity, lines: list[Line]) -> str:
    """The sentence on these lines, all of which have a test. It starts from the first, and names those that differ."""
    name, first = result.claim.wording.name, lines[0].estimate
    every = "analysis of the mended table" if len(result.corrected) else "analysis below"
    if len(lines) < len(result.comparable):
        every = f"{every.removesuffix(' below')} that can test it"
    side = "" if first.tested > 1 or abs(first.t) < ROUNDING else _side(result, first)
    opposite = [each for each in lines if side and _is_opposite(result, each.estimate, first)]
    sign = (
        f"; it is {side}, but {_side(result, opposite[0].estimate)} {_ways(opposite, result)}"
        if opposite
        else ""
    )
    others = [each for each in lines if each.estimate.is_significant != first.is_significant]
    if not others and not first.is_significant:
        return f"{sentence(name)} is not significant in any {every}{'; its sign varies' * bool(opposite)}."
    if not others and not opposite:
        values = [each.estimate.value for each in lines]
        moves = max(values) > first.high or min(values) < first.low
        size = f", though the estimate ranges from {' to '.join(value_range(lines, result))}" if moves else ""
        return f"It holds: {name} is {f'{side} and ' if side else ''}significant in every {every}{size}."
    depends, sign = "depends on how the outliers are handled", sign or (f"; it stays {side}" if side else "")
    if not others:
        return f"It {depends}: {name} is always significant{sign}."
    if not first.is_significant:
        return f"It {depends}: {name} is not significant, except {_ways(others, result)}{sign}."
    if not opposite and not any(math.isnan(each.ratio_p) for each in others):
        grows = f"grows so much {_ways(others, result)} that Wald's test fails"
        return f"Its size {depends}: {name} is significant, but {grows}."
    return f"It {depends}: {name} is significant, but not {_ways(others, result, 'or')}{sign}."


def verdict(result: Sensitivity) -> str:
    """Whether the claim's sign and significance hold throughout. An error that was mended is no case against it."""
    lines = [each for each in result.comparable if each.estimate.has_test]
    if not lines:
        name = sentence(result.claim.wording.name)
        return f"{name} can't be tested: too few rows can be used, or they can be predicted without error."
    text, unmended, mended = _agreement(result, lines), result.lines[0].estimate, lines[0].estimate
    changes = []
    if result.lines[0] not in result.comparable and unmended.has_test:
        if mended.tested == 1 and _is_opposite(result, unmended, mended):
            changes.append(_side(result, unmended))
        if unmended.is_significant != mended.is_significant:
            changes.append("significant" if unmended.is_significant else "not significant")
    return f"{text} Before your corrections, it was {listing(changes)}." if changes else text


def wald_notes(result: Sensitivity, searches: Sequence[Fewest] = ()) -> list[str]:
    """One sentence on all the analyses in which Wald's test misleads, if there are any."""
    p_values = [each.ratio_p for each in result.lines] + [each.ratio_p for each in searches]
    if np.isnan(p_values).all():
        return []
    return [
        "Where significance is lost although the estimate grows, that is a failing of Wald's test near separation "
        f"(Hauck and Donner, 1977): a likelihood-ratio test gives {p_text(np.nanmax(p_values))}."
    ]


def emptied_cells(result: Sensitivity) -> list[str]:
    """A sentence if some rule takes most of a cell of the design, which is then no longer compared as it was."""
    claim, rules = result.unruled, [each for each in result.lines if each.criterion]
    if not (claim.groupings and rules):
        return []
    cells = claim.cases.levels(*claim.groupings)
    sizes = np.bincount(cells.codes)
    lost = np.array(
        [np.bincount(cells.codes, np.isin(claim.cases.rows, each.own)) for each in rules], dtype=int
    )
    shares = np.where(sizes >= FEWEST_IN_A_CELL, lost / sizes, 0)
    rule, cell = np.unravel_index(shares.argmax(), shares.shape)
    if not shares[rule, cell] > 0.5:
        return []
    rows = f"{lost[rule, cell]:,} of the {sizes[cell]:,} rows"
    which = f"whose {cells.name} {verb(len(claim.groupings), 'is', 'are')} {cells.levels[cell]}"
    return [f"The rule of {rules[rule].name} removes {rows} {which}, and so changes what is compared."]


def few_subjects(result: Sensitivity) -> list[str]:
    """A sentence if the claim rests on clustered errors, and on too few clusters for those to be trusted fully."""
    subjects = result.claim.subjects if result.claim.is_of_model else None
    if subjects is None or len(subjects.levels) >= FEW_SUBJECTS:
        return []
    few = f"With only {len(subjects.levels)} subjects"
    return [f"{few}, clustered errors can be too small, so a p-value just under 0.05 is weak evidence."]


def merged_labels(result: Sensitivity) -> list[str]:
    return (
        [f"Misspelt labels in {listing(result.merged)} were taken as their usual forms."]
        if result.merged
        else []
    )


def notes(result: Sensitivity) -> Iterator[str]:
    """What a reader must know besides the estimates."""
    if quantity := result.claim.wording.quantity:
        yield f"P-values are for the whole effect. The estimate is {quantity}, with Scheffé's interval."
    if count := len(result.coded):
        seem, go = verb(count, "seems", "seem"), verb(count, "goes", "go")
        yield f"{counted(count, 'row')} {seem} to hold a missing-value code, and {go} with the outliers."
    if (count := len(result.line(ROBUST).own)) and count != len(result.coded):
        yield f"The robust fit does without {counted(count, 'row')} in which the analysis doubts a value."
    yield from [*merged_labels(result), *few_subjects(result), *emptied_cells(result), *wald_notes(result)]


def removed(found: Fewest, result: Sensitivity, named: bool = True) -> str:
    """Such as "as few as 3 of the 45 rows (6.7%; rows 6, 16 and 27)"."""
    which = (
        f"{listing(result.claim.subject)} {listing(found.subjects)}"
        if found.subjects
        else name_rows(found.rows)
    )
    details = [percent(float(f"{found.count / found.total:.2g}"))]
    if named and found.count <= MOST_NAMED:
        details.append(which)
    return f"as few as {found.count:,} of the {found.total:,} {found.units} ({'; '.join(details)})"


def effect(found: Fewest, result: Sensitivity) -> str:
    """What the removal does, as in "ends the significance"."""
    claim = result.claim
    if found.change is Change.SIGNIFICANCE:
        if claim.estimate.is_significant:
            return "ends the significance"
        is_reversed = claim.estimate.tested == 1 and _is_opposite(result, found.estimate, claim.estimate)
        return "makes it significant" + (", in the other direction" if is_reversed else "")
    if claim.estimate.tested > 1:
        return "changes the sign of that estimate"
    return f"takes it across {exactly(claim.null)}" if claim.null else "changes the sign"


def overturning(found: Fewest, result: Sensitivity) -> str:
    """What one search found, and whether the analysis had flagged those rows."""
    if not found.count:
        return (
            f"The search found no set of up to half the {found.units} whose removal {effect(found, result)}."
        )
    text = f"Removing {removed(found, result)} {effect(found, result)}: {in_short(found.estimate, result)}."
    outliers = np.intersect1d(found.rows, result.line(NO_OUTLIERS).own)
    if found.by_subject or not len(outliers):
        return text
    which = name_rows(outliers) if len(outliers) <= MOST_NAMED else f"{len(outliers):,} of them"
    return f"{text} The screening flags {which} as {verb(len(outliers), 'an outlier', 'outliers')}."
