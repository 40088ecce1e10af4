"""The choice of model, and all that the dashboard shows differently for each.

This is the only part of the dashboard that asks which model is in use. The others ask `traits_of(settings)`
for the words or the options that they need.
"""

from dataclasses import dataclass, replace

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.settings import Settings


@dataclass(frozen=True, kw_only=True)
class ModelTraits:
    """What one model offers, and what the pages say of it. An empty note is not shown."""

    name: str  # as `Settings.model` has it

    # The Method popover.
    label: str
    caption: str
    regression_caption: str  # in place of `caption`, on a page that fits a response
    distances_note: str = ""  # in place of the summary of the method for distances
    offers_cutoffs: bool = False  # whether the user can choose the textbook cutoffs

    # The Data page.
    offers_groups: bool = False  # whether rows can be compared within groups
    groups_help: str
    columns_help: str | None = None  # for the menu of columns, if there is no response
    chooses_scales: bool = False  # whether it transforms a column that the user has left to it

    # The comparisons with other estimators.
    comparison_note: str = ""  # under the DD plots of several estimators
    has_own_score: bool = False  # whether its score is of another kind than those estimators' scores


ADAPTIVE = ModelTraits(
    name="adaptive",
    label="Adapts to skew, groups and missing values",
    caption="Judges each cell by what the rest of its row predicts, with cutoffs from this table's own tails.",
    regression_caption="Judges rows by the scale, interactions, curves and spread that most of them demand.",
    distances_note="For the DD plots. They count towards verdicts only where the bulk is close to normal.",
    offers_groups=True,
    groups_help="Left empty, the model looks for separate populations itself.",
    columns_help="Numbers are judged. Categories help to say what to expect of them.",
    chooses_scales=True,
    comparison_note="The symbols are the adaptive model's verdicts, and “adds” and “misses” compare with those.",
    has_own_score=True,
)
NORMAL = ModelTraits(
    name="normal",
    label="Assumes a normal bulk",
    caption="The textbook approach: flags whatever is far from one normal fit, and skips rows with missing values.",
    regression_caption="The textbook approach: residuals are normal, with one spread, and so are the predictors.",
    offers_cutoffs=True,
    groups_help="It needs the model that adapts to skew, groups and missing values: see Method.",
)
MODELS = {model.name: model for model in (ADAPTIVE, NORMAL)}


def traits_of(settings: Settings) -> ModelTraits:
    """The model in force, even if `settings.model` is unset."""
    return ADAPTIVE if settings.adaptive else NORMAL


def with_model(settings: Settings, model: ModelTraits) -> Settings:
    """The settings for this model, without the groups or the cutoffs that it doesn't offer."""
    by = settings.by if model.offers_groups else ()
    cutoffs = settings.cutoffs if model.offers_cutoffs else "calibrated"
    return replace(settings, model=model.name, by=by, cutoffs=cutoffs)


def with_groups(settings: Settings, by: tuple[str, ...]) -> Settings:
    """The settings that compare rows within these groups.

    A change names the model too. Without its groups, an unnamed model could turn into the normal one.
    """
    return settings if by == settings.by else replace(settings, by=by, model=ADAPTIVE.name)


def automatic_scales(analysis: Analysis | None) -> dict[str, str]:
    """The name of the scale that the model chose, for each column whose scale the user left to it."""
    if analysis is None or (adaptation := analysis.plan.adaptation) is None:
        return {}
    asked = dict(analysis.settings.transforms)
    scales = {column.name: "none" for column in adaptation.columns if column.name not in asked}
    return scales | {column.name: column.transform.name for column in adaptation.rescaled}


def scale_note(analysis: Analysis | None) -> str:
    """What to say under the list of columns, if the model has transformed a regression's predictors."""
    adaptation = analysis.plan.adaptation if analysis and analysis.settings.response else None
    note = "Automatic transforms only judge which predictors are unusual. The Response page has the model's scales."
    return note if adaptation and adaptation.rescaled else ""
