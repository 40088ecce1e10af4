"""How long work will take, so that the user can be told before it starts."""

import pandas as pd

from robustdash.diagnosis.model.calibration import calibration_seconds
from robustdash.diagnosis.model.simulation import Task
from robustdash.diagnosis.plan.choice import choose_columns
from robustdash.diagnosis.plan.roles import Role
from robustdash.diagnosis.settings import Settings

PATIENCE = 15  # seconds


def comparison_seconds(task: Task, n: int, p: int, settings: Settings) -> float:
    """For one more method beside the chosen one. A regression borrows the chosen fit's cutoffs."""
    return task.seconds(n, p) + (calibration_seconds(task, n, p, settings) if task.kind == "scatter" else 0)


def warning(task: Task, seconds: float) -> str | None:
    if seconds <= PATIENCE:
        return None
    time = f"{seconds / 60:.0f} minutes" if seconds >= 100 else f"{round(seconds, -1):.0f} seconds"
    return (
        f"{task.entry.label} takes about {time} at this size. Another method, or fewer columns, is quicker."
    )


def analysis_warnings(
    frame: pd.DataFrame, settings: Settings, known: dict[str, Role] | None = None
) -> list[str]:
    choice, count = choose_columns(frame, settings, known), len(settings.response)
    n, p = len(frame), len(choice.measured) + len(choice.categories)
    tasks = [Task("scatter", settings.scatter)]
    if count:
        tasks.append(
            Task("regression", settings.regression)
            if count == 1
            else Task("multiresponse", settings.multiresponse, count)
        )
    feasible = (task for task in tasks if n >= task.least_rows(p))
    texts = (
        warning(task, task.seconds(n, p) + calibration_seconds(task, n, p, settings)) for task in feasible
    )
    return list(filter(None, texts))
