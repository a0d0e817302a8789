"""Cohorts of the first year that no fleet observes before they join the plus group.

The data cannot rule out that such a cohort is empty, so under a flat prior on its logarithm the
likelihood is infinite. These cohorts get a weak proper prior instead.
"""

import numpy as np

from kalmansam.description import Description
from kalmansam.models.assessment import Assessment

UNSEEN_SD = 2.0  # of log N, around the estimate from the catches of neighbouring years


def unseen_cohorts(assessment: Assessment, ages: range) -> list[int]:
    """Their positions among the ages, and so among the states."""
    model = assessment.description
    observed = np.zeros((len(model.y), len(ages)), dtype=bool)
    for (_, age), column in zip(assessment.series, model.y.T, strict=True):
        if age in ages:
            observed[:, age - ages[0]] |= np.isfinite(column)
    observed[1:, -1] = False  # by then the last age is a mixture
    return [i for i in model.flat_states if i < len(ages) and not observed.diagonal(i).any()]


def anchored(assessment: Assessment, ages: range) -> Description:
    model, unseen = assessment.description, unseen_cohorts(assessment, ages)
    return model.with_prior_on(unseen, model.start_path[0], UNSEEN_SD) if unseen else model
