"""What the suggested model has that the stated one lacks, in words."""

from collections.abc import Iterator

from robustdash.diagnosis.formula.terms import LEVELS, Part, columns_of
from robustdash.diagnosis.plan.specification import Specification
from robustdash.diagnosis.suggestion.judge import Judge
from robustdash.wording import listing, quote, quoted_list, verb, whole_percent

SCALES = {"log": "a log scale", "sqrt": "a square-root scale", "logit": "a logit scale"}
FITS = {"gaussian": "a regression", "binomial": "a binomial regression", "count": "a regression for counts"}


def _response(judge: Judge) -> Iterator[str]:
    found, stated, column = judge.candidate, judge.stated, judge.observer.response_column
    name, response = quote(column.name), found.formula.response
    if found.family != stated.family:
        if found.family == "count":
            yield f"{name} varies as counts do"
        elif found.weights is None:
            yield f"{name} has just two answers"
        else:
            what = "a count" if found.weights in response.mentions else "a share"
            yield f"{name} varies as {what} out of {quote(found.weights)} would"
    elif response != stated.formula.response:
        yield f"{name} fits better on {SCALES[response.operation]}"
    if found.point_mass is not None:
        share = whole_percent(float((column.raw == found.point_mass).mean()))
        yield f"{name} is exactly {column.show(found.point_mass)} in {share} of the rows"


def _subjects(judge: Judge) -> Iterator[str]:
    found = judge.candidate
    own = ["level"] if found.subject != judge.stated.subject else []
    if found.slopes:
        own.append(
            f"{verb(len(found.slopes), 'effect', 'effects')} of {quoted_list(part.column for part in found.slopes)}"
        )
    if own:
        each = f"each {'pair of ' if len(found.subject) > 1 else ''}{quoted_list(found.subject)}"
        yield f"{each} has its own {' and its own '.join(own)}"


def _interactions(judge: Judge) -> Iterator[str]:
    stated = {columns_of(effect) for effect in judge.stated.formula.effects}
    effects = {
        columns_of(each): each for each in judge.candidate.specification.formula.effects if len(each) > 1
    }
    added = [
        each
        for names, each in effects.items()
        if names not in stated and not any(names < other for other in effects)
    ]

    def is_category(part: Part) -> bool:
        return (
            judge.observer.book.is_category(part)
            or len(judge.observer.book.known.levels(part.column).levels) == 2
        )

    if len(added) == 1 and len(added[0]) == 2:
        first, second = sorted(added[0], key=is_category)
        how = f"the effect of {first.column} {'differs by' if is_category(second) else 'depends on'} {second.column}"
        yield f"{quote(first.column)} and {quote(second.column)} interact ({how})"
    elif added:
        sets = [quoted_list(part.column for part in each) for each in added]
        yield f"{sets[0]} interact" + "".join(f", as do {each}" for each in sets[1:])


def _curves(judge: Judge) -> Iterator[str]:
    stated = judge.stated.formula
    changed = [part for part in judge.candidate.specification.formula.mains if not stated.has((part,))]
    if curved := [part.column for part in changed if part.basis != LEVELS]:
        effects, are = verb(len(curved), "effect", "effects"), verb(len(curved), "is", "are")
        yield f"the {effects} of {quoted_list(curved)} {are} curved"
    if by_value := [part.column for part in changed if part.basis == LEVELS]:
        yield f"each value of {quoted_list(by_value)} has an effect of its own"


def _spread(judge: Judge) -> Iterator[str]:
    found = judge.candidate
    ways = [f"differs by {quoted_list(found.spread_by)}"] if found.spread_by != judge.stated.spread_by else []
    if found.degree:
        ways.append(f"changes with {quote(found.trend.mentions[0]) if found.trend else 'the fitted value'}")
    if ways:
        yield f"the spread {' and '.join(ways)}"


def demands(judge: Judge) -> str:
    """Clauses on all that the bulk of the rows demanded, or "" if the stated model will do."""
    clauses = [
        clause for find in (_response, _subjects, _interactions, _curves, _spread) for clause in find(judge)
    ]
    if len(clauses) < 2:
        return "".join(clauses)
    separator = "; " if any(", " in clause for clause in clauses) else ", "
    return f"{separator.join(clauses[:-1])}{separator}and {clauses[-1]}"


def kind_of_fit(model: Specification) -> str:
    return "a logistic regression" if model.family == "binomial" and not model.weights else FITS[model.family]


def describe(model: Specification) -> str:
    """The model in a line, such as "y ~ x, a logistic regression"."""
    notes = [] if model.family == "gaussian" else [kind_of_fit(model)]
    if model.weights:
        notes.append(f"with {model.weights} as the {'trials' if model.family == 'binomial' else 'weights'}")
    if model.subject:
        notes.append(f"with a level for each {listing(model.subject)}")
    return ", ".join([model.formula.text, *notes])
