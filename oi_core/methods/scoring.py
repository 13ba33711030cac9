"""A step of Fisher's scoring towards the maximum of a likelihood (Gustafsson 5.1).

Each cycle adds a quadratic approximation of its log-likelihood to a sum that forgets
exponentially. With the prior, that sum's maximum is the estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.values.state import Estimate

# These two are in prior standard deviations.
_LONGEST_STEP = 1.5
_FURTHEST = 6.0
_DAMPING = 0.7


@dataclass(frozen=True)
class Score:
    """Of the log-likelihood, by the parameters."""

    gradient: Floats
    information: Floats  # the average information matrix, which stands in for the curvature

    @classmethod
    def summed(cls, scores: Sequence["Score"]) -> "Score":
        """Of blocks of data that count as independent."""
        gradient = np.sum([score.gradient for score in scores], axis=0)
        information = np.sum([score.information for score in scores], axis=0)
        return cls(gradient, information)


def after_step(remembered: Estimate, vector: Floats, score: Score) -> Estimate:
    """Add this cycle's evidence, as seen from `vector`, and step towards the new maximum."""
    # Far from the maximum the information understates the curvature; this shortens the step.
    information = score.information + np.diag(_DAMPING * np.abs(score.gradient))
    curvature = remembered.curvature + information
    pull = remembered.pull + information @ vector + score.gradient
    prior_curvature = np.eye(len(vector))
    maximum = np.linalg.solve(curvature + prior_curvature, pull)
    step = np.clip(maximum - vector, -_LONGEST_STEP, _LONGEST_STEP)
    return Estimate(np.clip(vector + step, -_FURTHEST, _FURTHEST), curvature, pull)
