"""A claim about the regression in words: its name, its units, and how it was tested."""

from collections.abc import Iterator

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.claim import Wording
from robustdash.diagnosis.claims.model import Model
from robustdash.diagnosis.claims.of_model import Contrast
from robustdash.diagnosis.claims.question import DIFFERENCE, TERM, WHOLE, Key
from robustdash.diagnosis.claims.repeats import repeated_subject
from robustdash.diagnosis.claims.simple import difference_of, in_units
from robustdash.diagnosis.formula.terms import columns_of
from robustdash.diagnosis.plan.coding import ModelColumn
from robustdash.diagnosis.plan.column import answer_text
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.plan.specification import without_effects_of
from robustdash.diagnosis.suggested import judge_of
from robustdash.estimators.models.study import varies_within
from robustdash.wording import listing, sentence


def _outcome(design: Design) -> str:
    """What the coefficients are changes of."""
    response, study = design.responses[0], design.study
    if study.family == "gaussian":
        return response.transform.name
    if study.family == "count":
        return f"the log of the expected {response.name}"
    if study.is_yes_or_no:
        return f"the log odds that {response.name} is {answer_text(response, response.raw[design.response.argmax()])}"
    return f"the log odds of {response.transform.name}"


def _held(model: Model, column: ModelColumn) -> str:
    """Where a coefficient holds, if it is also in an interaction, as in " where dose = 0.5"."""
    book, own = model.design.book, set(column.effect)
    others = dict.fromkeys(part for effect in model.formula.effects if own < set(effect) for part in effect)
    values = [f"{part.label} = {book.coding(part).reference or 0}" for part in others if part not in own]
    return f" where {listing(values)}" if values else ""


def _named(model: Model, key: Key, contrast: Contrast) -> tuple[str, str, str]:
    """The claim's name, that of its estimate, and the title of an axis of its estimates."""
    outcome, book = _outcome(model.design), model.design.book
    if key[0] == WHOLE:
        what = (
            f"the overall effect of {key[1]}" if len(key) == 2 else f"the interaction of {listing(key[1:])}"
        )
        return what, "the estimate", f"Difference in {outcome}"
    if key[0] == DIFFERENCE:
        (by, first, second), crossed = key[2:], [each.effect for each in contrast if each]
        others = list(
            dict.fromkeys(part.column for effect in crossed for part in effect if part.column != by)
        )
        where = f" (averaged over {listing(others)})" if others else ""
    else:
        (column,) = contrast
        if column is None:
            return "the intercept", "the intercept", sentence(outcome)
        (part, *crossed_with), where = column.effect, _held(model, column)
        coding = book.coding(part)
        if crossed_with or coding.reference is None:
            unit = "" if crossed_with else f" for each unit of {key[1]}"
            return f"the coefficient of {key[1]}{where}", "the coefficient", f"Change in {outcome}{unit}"
        by, first, second = part.label, coding.levels[coding.names.index(column.factors[0])], coding.reference
    name = f"the difference in {outcome} between {by} = {first} and {by} = {second}{where}"
    direction = difference_of(by, first, second)
    return name, f"the difference ({direction})", f"Difference in {outcome}: {direction}"


def _fitting(design: Design) -> str:
    model = design.specification
    text = model.formula.text
    if model.family == "gaussian":
        how = f"least squares, weighted by {model.weights}" if model.weights else "least squares"
        return f"We fitted the linear model {text} by {how}."
    kind = "Poisson" if model.family == "count" else "logistic"
    weights = f", with {model.weights} as the {'weights' if model.family == 'count' else 'number of trials'}"
    return f"We fitted the {kind} regression {text} by maximum likelihood{weights if model.weights else ''}."


def _errors(design: Design) -> Iterator[str]:
    """The sentences on any standard errors that aren't the usual ones."""
    study = design.study
    if subjects := design.subjects:
        if study.family == "gaussian" and varies_within(study.X, subjects.codes).any():
            yield f"Terms that vary within subjects were estimated with a fixed effect for each {subjects.name}."
        yield f"Standard errors were clustered by {subjects.name} ({len(subjects.levels):,} clusters)."
    elif design.specification.hc3:
        yield "Standard errors allowed for unequal spreads (HC3)."
    elif study.family != "gaussian" and not study.is_yes_or_no:
        yield "Standard errors allowed for overdispersion (quasi-likelihood) in any fit where Pearson's χ² showed it."


def _is_chosen_from_the_data(analysis: Analysis) -> bool:
    """Whether the design has the suggested family and formula, and those differ from the stated ones."""
    if (judge := judge_of(analysis)) is None or analysis.settings.states_a_model:
        return False
    shown, stated, suggested = (
        (each.family, without_effects_of(each.formula, repeated_subject(analysis)))
        for each in (analysis.design.specification, judge.stated, judge.candidate.specification)
    )
    return shown == suggested != stated


def _method(analysis: Analysis, design: Design, name: str, is_joint: bool) -> Iterator[str]:
    yield _fitting(design)
    if _is_chosen_from_the_data(analysis):
        yield "The form of this model was chosen from the data."
    yield from _errors(design)
    is_usual = design.study.family == "gaussian" and not (design.subjects or design.specification.hc3)
    if is_joint:
        test = "an F test" if is_usual else "a Wald test"
        yield f"We tested {name} by {test} of all the coefficients that involve it."
    else:
        yield f"We tested {name} by a two-sided {'t' if design.study.family == 'gaussian' else 'Wald'} test."


def _robust_source(design: Design) -> str:
    study = design.study
    if study.family != "gaussian":
        return "(Bianco and Yohai, 1996)" if study.is_yes_or_no else "(Cantoni and Ronchetti, 2001)"
    return "(least squares on the rows that a resistant fit kept)" if design.subjects else "(MM; Yohai, 1987)"


def _caveat(analysis: Analysis, model: Model, contrast: Contrast) -> str:
    """A sentence if the table has subjects that the model doesn't allow for."""
    design, subject = model.design, repeated_subject(analysis)
    if design.subjects or not subject:
        return ""
    tested = {name for column in contrast if column for name in columns_of(column.effect)}
    if tested & set(subject):
        return ""
    if set(subject) <= set(model.formula.predictors):  # They have levels of their own, as categories.
        weights = [contrast.get(column, 0.0) for column in model.columns]
        if varies_within(
            design.matrix @ [[each] for each in weights], design.cases.levels(*subject).codes
        ).all():
            return ""
    return (
        f"The model takes the rows as independent, although several belong to each {listing(subject)}, so its "
        "p-values may be far off."
    )


def _ratio(model: Model, key: Key, contrast: Contrast) -> str:
    """Words for the exponential of the estimate, or "" if that is no plain ratio, as an interaction's is not."""
    specification, (column, *others) = model.design.specification, contrast
    is_on_a_log_scale = (
        specification.family != "gaussian" or specification.formula.response.operation == "log"
    )
    if column is None or not is_on_a_log_scale or (len(column.effect) > 1 and not others):
        return ""
    ratio = {"binomial": "an odds ratio", "count": "a rate ratio"}.get(
        specification.family, "a ratio of geometric means"
    )
    is_a_slope = key[0] == TERM and not model.design.book.is_category(column.effect[0])
    return f"{ratio} of {{}}{' per unit' if is_a_slope else ''}"


def wording(analysis: Analysis, model: Model, key: Key, contrast: Contrast, quantity: str) -> Wording:
    design, (name, short_name, unit) = model.design, _named(model, key, contrast)
    response = design.specification.formula.response
    return Wording(
        name,
        short_name,
        in_units(unit, analysis.frame[design.responses[0].name]) if response.is_column else unit,
        " ".join(_method(analysis, design, name, is_joint=key[0] == WHOLE)),
        "the robust fit",
        _robust_source(design),
        quantity,
        _caveat(analysis, model, contrast),
        _ratio(model, key, contrast),
    )
