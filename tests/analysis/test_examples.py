import numpy as np
import pandas as pd
import pytest

import kalmansam as ks


def test_whiting_has_the_papers_dimensions_and_is_the_same_every_time(whiting):
    shapes = [fleet.observations.shape for fleet in whiting.fleets]
    assert shapes == [(36, 9), (32, 5), (23, 6)] and whiting.simulated
    again = ks.example_stock("whiting")
    pd.testing.assert_frame_equal(again.fleets[1].observations, whiting.fleets[1].observations)


def test_aic_finds_the_correlation_in_whiting_and_none_in_herring(whiting, herring, whiting_fit):
    assert whiting_fit.aic < ks.SAM(whiting).fit().aic - 50
    distance = "log_distance[IBTS-Q1, ages 1-5]"
    assert abs(whiting_fit.params[distance] - np.log(0.5)) < 3 * whiting_fit.bse[distance]
    assert ks.SAM(herring).fit().bic < ks.SAM(herring, ks.Config(correlation="ar1")).fit().bic


def test_an_unknown_example_lists_the_known():
    with pytest.raises(ks.InputError, match="'whiting', 'herring'"):
        ks.example_stock("cod")
