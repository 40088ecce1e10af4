"""The scale that each column is judged on: what the Data page offers, and what it says of the choice."""

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.phrases import sentence
from robustdash.diagnosis.settings import TRANSFORMS, Settings

AUTOMATIC = "automatic"


def automatic_scales(analysis: Analysis | None) -> dict[str, str]:
    """The name of the scale that the model chose, for each column whose scale the user left to it."""
    if analysis is None or (adaptation := analysis.plan.adaptation) is None:
        return {}
    asked = dict(analysis.settings.transforms)
    scales = {column.name: "none" for column in adaptation.columns if column.name not in asked}
    return scales | {column.name: column.transform.name for column in adaptation.rescaled}


def scale_menu(settings: Settings, name: str, automatic: str | None) -> tuple[dict[str, str], str]:
    """The options with their labels, and the one in force. The normal model chooses no scale by itself."""
    unset = "Automatic" if settings.adaptive else "No transform"
    if automatic:
        unset = f"Automatic: {automatic}"
    kinds = {
        kind: sentence(label) for kind, label in TRANSFORMS.items() if settings.adaptive or kind != "none"
    }
    kind = dict(settings.transforms).get(name, AUTOMATIC)
    return {AUTOMATIC: unset} | kinds, kind if kind in kinds else AUTOMATIC


def with_scale(settings: Settings, name: str, kind: str) -> dict[str, str]:
    """The settings' transforms, with this column's changed to `kind`."""
    others = {each: old for each, old in settings.transforms if each != name}
    return others if kind == AUTOMATIC else others | {name: kind}


def scale_note(analysis: Analysis | None) -> str:
    adaptation = analysis.plan.adaptation if analysis and analysis.settings.response else None
    if adaptation and adaptation.rescaled:
        return (
            "Automatic transforms only judge which predictors are unusual. The regression doesn't use them."
        )
    return ""
