"""Logistic regression, on which the estimates of templates' and models' quality rest."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from psp._support.arrays import Floats

_RIDGE = 1e-4  # the penalty on each squared coefficient, but for the intercept
_TOLERANCE = 1e-8


def fit_logistic(features: Floats, truth: Floats) -> Floats:
    """Minimise the cross-entropy between `expit(features @ coefficients)` and the truth.

    Parameters
    ----------
    features
        (examples, n). The first column is all ones, for the intercept.
    truth
        (examples,), anywhere from 0 to 1, such as TM-scores.

    Returns
    -------
    The coefficients (n,).
    """

    def loss_and_gradient(coefficients: Floats) -> tuple[float, Floats]:
        logits = features @ coefficients
        slopes = coefficients[1:]
        cross_entropy = np.mean(np.logaddexp(0, logits) - truth * logits)
        penalty = _RIDGE * slopes @ slopes

        cross_entropy_gradient = features.T @ (expit(logits) - truth) / len(truth)
        penalty_gradient = 2 * _RIDGE * np.append(0, slopes)
        return cross_entropy + penalty, cross_entropy_gradient + penalty_gradient

    return minimize(loss_and_gradient, x0=np.zeros(features.shape[1]), jac=True, tol=_TOLERANCE).x
