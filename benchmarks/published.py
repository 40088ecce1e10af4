"""Regenerate the tables of Olive and Hawkins (2008) and of Peña and Yohai, beside the published figures."""

import shutil

import numpy as np

from benchmarks.common import in_parallel, in_r, show
from robustdash.lessons import olive_hawkins, pena_yohai

DESIGN = ("p", "gamma", "type", "pm")
METHODS = ["mba", "fch", "dgk", "cmve", "mb", "ogk", "mcd"]


def olive_hawkins_line(line):
    rng = np.random.default_rng([line["p"], line["type"], line["pm"]])
    samples = [
        olive_hawkins.sample(rng, line["p"], line["gamma"], line["type"], line["pm"]) for _ in range(400)
    ]
    runs = {method: samples[: 100 if method == "mcd" else None] for method in METHODS}
    return [
        100
        * np.mean(
            [
                olive_hawkins.separates(X, planted, method, seed)
                for seed, (X, planted) in enumerate(runs[method])
            ]
        )
        for method in METHODS
    ]


def pena_yohai_line(line):
    design = [line[name] for name in ("n", "predictors", "outliers", "x0", "slope")]
    rng, runs = np.random.default_rng([int(10 * value) for value in design]), 2000 if line["n"] == 40 else 100
    return 100 * np.mean([pena_yohai.run_once(rng, *design).all_detected for _ in range(runs)])


def raw_ogk_line(line):
    """robustbase's OGK before its reweighting step, which ours includes."""
    rng = np.random.default_rng([line["p"], line["type"], line["pm"]])
    drawn = [
        olive_hawkins.sample(rng, line["p"], line["gamma"], line["type"], line["pm"]) for _ in range(100)
    ]
    samples, planted = np.array([X for X, _ in drawn]), drawn[0][1]
    code = "out <- apply(x, 1, function(s) { f <- covOGK(s, sigmamu = scaleTau2); mahalanobis(s, f$center, f$cov) })"
    squared = in_r(code, samples).reshape(samples.shape[:2])
    return 100 * np.mean(squared[:, planted].min(axis=1) > squared[:, ~planted].max(axis=1))


def olive_hawkins_table():
    table = olive_hawkins.published()
    lines = table.to_dict("records")
    ours = np.array(in_parallel(olive_hawkins_line, lines))
    cells = [
        [
            *(line[name] for name in DESIGN),
            *(f"{value:.0f} ({line[m]})" for m, value in zip(METHODS, row, strict=True)),
        ]
        for line, row in zip(lines, ours, strict=True)
    ]
    gaps = np.abs(ours - table[METHODS].to_numpy())
    show(
        ["p", "Share", "Type", "pm", *METHODS],
        [*cells, ["Largest gap", "", "", "", *gaps.max(axis=0).round(1)]],
    )
    if shutil.which("Rscript"):
        apart = [line for line, gap in zip(lines, gaps[:, METHODS.index("ogk")], strict=True) if gap > 10]
        raw = in_parallel(raw_ogk_line, apart)
        print(
            "\nRaw OGK (published):",
            *(f"{value:.0f} ({line['ogk']})" for value, line in zip(raw, apart, strict=True)),
        )


def pena_yohai_tables():
    table = pena_yohai.published()
    table["ours"] = in_parallel(pena_yohai_line, table.to_dict("records"))
    table["cell"] = [
        f"{a:.0f} ({b:.0f})" for a, b in zip(table["ours"], table["all_detected_percent"], strict=True)
    ]
    for (n, predictors), part in table.groupby(["n", "predictors"]):
        grid = part.pivot_table(index=["outliers", "x0"], columns="slope", values="cell", aggfunc="first")
        show(
            ["Outliers", "x0", *(f"Slope {slope:g}" for slope in grid.columns)], grid.reset_index().to_numpy()
        )
        close = ((part["ours"] - part["all_detected_percent"]).abs() <= 7).sum()
        print(f"\n{n} rows, {predictors} predictors: {close} of {len(part)} cells are within 7 points.")


if __name__ == "__main__":
    olive_hawkins_table()
    pena_yohai_tables()
