"""Robust location and scatter."""

from robustdash.estimators.scatter.fit import ScatterFit, fit_scatter
from robustdash.estimators.scatter.methods import METHODS

__all__ = ["METHODS", "ScatterFit", "fit_scatter"]
