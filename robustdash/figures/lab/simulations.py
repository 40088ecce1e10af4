"""A study's results beside the published ones, and one of its samples."""

import numpy as np

from robustdash.diagnosis.phrases import short_name
from robustdash.figures.chart import Chart
from robustdash.figures.lab.marks import HEIGHT, bars, dots
from robustdash.figures.theme import RED, SELECTED
from robustdash.lessons.studies import Sample
from robustdash.lessons.tally import Tally


def _name(label: str) -> str:
    short = short_name(label).removesuffix(" forward search").removesuffix("'s method")
    return "auto" if label.startswith("Recommended") else short


def result_charts(tally: Tally, runs: int) -> list[Chart]:
    names, charts = [_name(tally.label(method)) for method in tally.methods], []
    for place, measure in enumerate(tally.design.measures):
        values, lows, highs = np.array(
            [(each.value, each.low, each.high) for each in tally.ours(runs, place)]
        ).T
        if np.isnan(values).all():
            continue
        chart = Chart(f"result-{place}", measure.title, height=HEIGHT - 50)
        panel = bars(chart, measure.unit, names, values, lows, highs, f"Ours, {runs:,} run{'s' * (runs > 1)}")
        published = [each.value for each in tally.published(place)]
        if not np.isnan(published).all():
            name = f"Published, {tally.design.published_runs():,} runs"
            dots(panel, published, range(len(names)), name, color=SELECTED, symbol="diamond", size=11)
        if place == 0:
            panel.x_axis["range"] = [-2, 102]
        charts.append(chart)
    return charts


def sample_chart(sample: Sample, run: int) -> Chart:
    """The two columns in which the study plants its outliers."""
    frame, settings = sample.table()
    columns, responses = settings.columns or (), settings.response
    pair = responses[:2] if len(responses) > 1 else (columns[0], (*columns, *responses)[-1])
    chart = Chart("sample", f"Sample {run}: two of its {frame.shape[1]} columns", height=300)
    panel, (x, y) = chart.panel(pair[0], pair[1]), frame[list(pair)].to_numpy().T
    dots(panel, x[~sample.planted], y[~sample.planted], "Clean")
    dots(panel, x[sample.planted], y[sample.planted], "Planted", color=RED, symbol="diamond", size=9)
    return chart
