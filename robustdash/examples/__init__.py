"""The bundled data sets, each with its story, its source and the settings that show it best."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from robustdash.tables import Table, read_table

FOLDER = Path(__file__).with_name("data")


@dataclass(frozen=True)
class Example:
    name: str  # the stem of its file, and what links call it
    title: str
    teaser: str  # one line for its card in the gallery
    story: str
    look_for: str  # what the user should notice
    page: str  # the route of the page that shows what `look_for` describes
    source: str
    settings: dict[str, Any] = field(default_factory=dict)  # as `diagnose` takes them
    in_gallery: bool = True


_PENGUINS = Example(
    "penguins",
    "Penguins, with wrong numbers only",
    "A field record like your own, to review and mend.",
    "Body measurements of 344 penguins of three species near Palmer Station, Antarctica. We planted six "
    "errors: a decimal slip (row 23), two swapped cells (row 118), a missing-value code (rows 61 and 305), a "
    "length in inches (row 187) and transposed digits (row 291). All else is as recorded, even the empty cells.",
    "Step through the review, and accept each suggestion that convinces you. One bird is left over: row 294 "
    "really has a very long bill, so keep it.",
    "outliers",
    "Gorman, Williams and Fraser (2014), published by Horst, Hill and Gorman (2020) under CC0",
    in_gallery=False,  # The gallery shows penguin_records, but links and saved analyses may name this one.
)
_ALL = (
    replace(
        _PENGUINS,
        name="penguin_records",
        title="Penguins, with typing errors",
        story="Body measurements of 344 penguins of three species near Palmer Station, Antarctica. We planted eight "
        "errors: a missing-value code (rows 61 and 305), a misspelt species (row 240), a bird entered twice (row "
        "345), a decimal slip (row 23), two swapped cells (row 118), a length in inches (row 187) and transposed "
        "digits (row 291). All else is as recorded, even the empty cells.",
        in_gallery=True,
    ),
    _PENGUINS,
    Example(
        "hbk",
        "Hidden cluster",
        "Fourteen planted rows that ordinary methods miss.",
        "An artificial table of 75 rows, built to defeat least squares. Rows 1–10 have extreme predictors "
        "and a wrong response. Rows 11–14 have extreme predictors too, but follow the true relation.",
        "The DD plot lifts all fourteen far above the line, while classical distances flag only 12 and 14. "
        "On the response page, least squares blames the four innocent rows.",
        "dd",
        "Hawkins, Bradu and Kass (1984)",
        {"response": "Y"},
    ),
    Example(
        "stars",
        "Giant stars",
        "Four stars turn a rising line into a falling one.",
        "The surface temperature and brightness of 47 stars in the cluster CYG OB1, both as logarithms. "
        "Most lie along the main sequence. Stars 11, 20, 30 and 34 are giants: real, but of another kind.",
        "The least-squares line slopes down, and the robust line slopes up.",
        "response",
        "Rousseeuw and Leroy (1987)",
        {"response": "log.light"},
    ),
    Example(
        "animals",
        "Brains and bodies",
        "On a log scale, three dinosaurs stand apart.",
        "Body weight in kilograms and brain weight in grams for 28 species. The weights span many powers "
        "of ten, so both columns are analysed as logarithms.",
        "The three dinosaurs (rows 6, 16 and 26) have far too little brain for their size. Set both "
        "scales to Automatic on the Data page, and the model still finds just those three. Then choose "
        "“Assumes a normal bulk” under Method to see how skew alone makes false outliers.",
        "dd",
        "Rousseeuw and Leroy (1987)",
        {"transforms": {"body": "log", "brain": "log"}},
    ),
    Example(
        "telephone",
        "Telephone calls",
        "For six years somebody counted minutes.",
        "International calls from Belgium, in tens of millions, from 1950 to 1973. In rows 15–20 the "
        "record holds minutes instead of calls, and rows 14 and 21 are partly affected.",
        "Least squares tilts towards the wrong years. The robust line follows the rest.",
        "response",
        "Rousseeuw and Leroy (1987)",
        {"formula": "Calls ~ Year"},
    ),
    Example(
        "seedlings",
        "Seedlings, in an experiment",
        "Is the row wrong, or the model?",
        "A simulated experiment: 48 seedlings, grown in shade or sun with three amounts of fertiliser. A full dose "
        "helps far more in the sun. We planted one error: the height in row 44 was typed 10 cm too small.",
        "The suggested model has the interaction, and finds just row 44. Choose “Assumes a normal bulk” under Method: "
        "the additive model then blames that row's seven sound neighbours, and passes the wrong one.",
        "response",
        "simulated for robustdash",
        {"response": "height_cm"},
    ),
    Example(
        "vaso",
        "A reflex, yes or no",
        "Two of 39 trials decide a logistic fit.",
        "In 39 trials a person took one deep breath, of a measured volume and rate. Y is 1 if the blood vessels in the "
        "skin of the fingers then narrowed.",
        "Rows 4 and 18 responded to a small, slow breath. They flatten the curve of maximum likelihood, and the robust "
        "curve is about twice as steep. With so few rows they are only borderline.",
        "response",
        "Finney (1947)",
        {"formula": "Y ~ log(Volume) + log(Rate)", "family": "binomial"},
    ),
    Example(
        "bushfire",
        "Bushfire scars",
        "Two clusters in a satellite image.",
        "Satellite readings in five frequency bands for 38 pixels, taken to locate the scars of a bushfire.",
        "Rows 7–11 and 31–38 form two groups, with row 12 near the first, and rows 29 and 30 on the way to "
        "the second. Lasso each group in the DD plot and find it among the columns.",
        "dd",
        "Campbell (1989), in Maronna and Yohai (1995)",
    ),
    Example(
        "wood",
        "Wood density",
        "Four planted rows, none extreme in any one column.",
        "Five anatomical measurements and the specific gravity of 20 wood samples. Rousseeuw replaced rows "
        "4, 6, 8 and 19 so that only their combination of values is wrong.",
        "The four rows top the DD plot. Compare estimators to see which ones miss them.",
        "dd",
        "Rousseeuw (1984), modified from Draper and Smith",
    ),
    Example(
        "stackloss",
        "Stack loss",
        "A small table on which the methods differ.",
        "Twenty-one days at a plant that oxidises ammonia. The response is the ammonia that escaped. Rows "
        "1, 3, 4 and 21 are the ones most often called outliers.",
        "Least trimmed squares with the textbook cutoff flags those four; least squares hardly doubts any. "
        "Calibrated cutoffs, under Method, are more cautious: 21 rows prove little.",
        "rr",
        "Brownlee (1965)",
        {"response": "stack.loss", "regression": "lts", "cutoffs": "chi2", "model": "normal"},
    ),
    Example(
        "rohwer",
        "Children's tests",
        "Three test scores predicted at once.",
        "Scores of 69 kindergarten children on three aptitude tests (SAT, PPVT and Raven) and five learning "
        "tasks. As in Tangjuang's thesis, only the 37 children of low socio-economic status are fitted.",
        "Tangjuang's method puts rows 7, 37, 30 and 1 farthest out. It measures the scores themselves; the "
        "recommended method measures the residuals, and finds little.",
        "responses",
        "Rohwer, in Timm (1975)",
        {
            "response": ["SAT", "PPVT", "Raven"],
            "columns": ["n", "s", "ns", "na", "ss"],
            "exclude": range(38, 70),
            "multiresponse": "tangjuang",
            "model": "normal",
        },
    ),
    Example(
        "chemical_reaction",
        "Chemical reaction",
        "Three yields from a designed experiment.",
        "Nineteen runs of a reaction at chosen temperatures, concentrations and times. The responses are "
        "the percentages left unchanged, converted, and turned into a by-product.",
        "Tangjuang's method puts rows 8 and 10 farthest out, because their yields are extreme. The "
        "conditions explain those yields, so the recommended method does not flag them.",
        "responses",
        "Box and Youle (1955)",
        {
            "response": ["unchanged", "converted", "by_product"],
            "multiresponse": "tangjuang",
            "model": "normal",
        },
    ),
)
EXAMPLES = {example.name: example for example in _ALL}


@cache
def load(name: str) -> Table:
    """The example's table. All callers share it, so it must not be changed."""
    return read_table(FOLDER / f"{EXAMPLES[name].name}.csv")
