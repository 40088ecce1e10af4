"""Linear regression with several responses, and the rows that don't follow it."""

from robustdash.estimators.multiresponse.methods import METHODS, fit_multiresponse
from robustdash.estimators.multiresponse.result import MultiresponseFit

__all__ = ["METHODS", "MultiresponseFit", "fit_multiresponse"]
