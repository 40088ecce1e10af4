"""How well `score` ranks the rows that other people labelled as anomalies, beside the peers.

    python -m benchmarks.anomalies FOLDER

FOLDER holds tables of ADBench (Han, Hu, Huang, Jiang and Zhao, 2022) as that project publishes them: an .npz
file each, with the arrays X and y. The labels are those of each table's original authors.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import minmax_scale

from benchmarks.common import in_parallel, show
from benchmarks.real_tables import CHECKERS

MOST_ROWS = 8000


def fifth_neighbour(frame):
    """The distance to it, with each column scaled from 0 to 1, as ADBench scales them."""
    return (NearestNeighbors(n_neighbors=5).fit(minmax_scale(frame)).kneighbors()[0][:, -1],)


RANKERS = {name: check for name, check in CHECKERS.items() if 'model="normal"' not in name}
RANKERS["Distance to the fifth nearest row"] = fifth_neighbour


def labelled_table(path):
    with np.load(path) as arrays:
        rows = np.random.default_rng(0).permutation(len(arrays["y"]))[:MOST_ROWS]
        return pd.DataFrame(arrays["X"][rows].astype(float)).add_prefix("v"), arrays["y"][rows]


def area_under_curve(rank, frame, labels):
    """A method that can't take the table gets the 0.5 of a guess."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return roc_auc_score(labels, rank(frame)[0])
    except ValueError:
        return 0.5


def one_table(path):
    frame, labels = labelled_table(path)
    return {name: area_under_curve(rank, frame, labels) for name, rank in RANKERS.items()}


def main(folder):
    areas = pd.DataFrame(in_parallel(one_table, sorted(Path(folder).glob("*.npz"))))
    lines = [[name, f"{100 * own.mean():.0f}", (own == 0.5).sum()] for name, own in areas.items()]
    show([f"{len(areas)} tables", "Mean AUC", "Failed"], lines)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
