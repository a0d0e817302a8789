import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks

NONE = "-1 " * 9


def read(stock, tmp_path, text):
    (tmp_path / "model.cfg").write_text(text)
    return ks.read_config(tmp_path / "model.cfg", stock)


def test_key_matrices_and_named_options_give_the_same_model(whiting, tmp_path):
    text = (
        "# a remark\n$corFlag\n1\n$fbarRange\n2 6\n$maxAgePlusGroup\n1\n"
        "$keyVarObs\n0 1 1 1 1 1 1 1 1\n-1 2 2 2 2 2 -1 -1 -1\n2 2 2 2 2 2 -1 -1 -1\n"
        '$obsCorStruct\n"ID" "AR" "AR"\n'
        "$keyCorObs\nNA NA NA NA NA NA NA NA\n-1 0 0 1 1 -1 -1 -1\n1 1 1 1 1 -1 -1 -1\n"
    )
    named = ks.Config(
        fbar_ages=(2, 6),
        f_correlation="compound_symmetry",
        observation_sd={
            "catch": [0, range(1, 9)],
            "IBTS-Q1": {"s": range(1, 6)},
            "IBTS-Q3": {"s": range(6)},
        },
        correlation={"IBTS-Q1": "irar", "IBTS-Q3": "ar1"},
        distances={"IBTS-Q1": {"young": (1, 2), "old": (3, 4)}, "IBTS-Q3": {"old": range(5)}},
    )
    from_file, by_name = ks.SAM(whiting, read(whiting, tmp_path, text)), ks.SAM(whiting, named)
    assert from_file.param_names == by_name.param_names
    assert "log_distance[IBTS-Q1, ages 3-5; IBTS-Q3, ages 0-5]" in by_name.param_names
    assert from_file.loglike(by_name.start_params) == by_name.loglike(by_name.start_params)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"$keyLogFsta\n0 1 2 4 5 5 5 5 5\n{NONE}\n{NONE}", r"line 2: .*'catch', age 3 has key 4"),
        (f"$keyVarF\n0 0 -1 0 0 0 0 0 0\n{NONE}\n{NONE}", r"line 2: .*'catch', age 2 has no key"),
        (f"$keyVarF\n0 0\n{NONE}\n{NONE}", r"line 2: .* has 2 keys, but needs 9"),
        ("$minAge\n0\n$stockWeightModel\n1", r"line 4: \$stockWeightModel: .* not implemented"),
        ("$keyTypo\n1", r"line 1: \$keyTypo is not a known entry"),
        ("$maxAge\n9", r"line 2: \$maxAge: the data have ages 0-8"),
    ],
)
def test_faults_in_a_file_are_named(whiting, tmp_path, text, message):
    with pytest.raises(ks.InputError, match=r"model\.cfg, " + message):
        read(whiting, tmp_path, text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": {"Q1": "irar"}}, "cannot apply to 'Q1'"),
        ({"correlation": "AR"}, "'AR' is not one of"),
        ({"observation_sd": {"catch": [0, range(2, 9)]}}, r"\['catch'\]: age 1 is in no group"),
        ({"distances": {"catch": "shared"}}, "set the fleet's correlation"),
        ({"fbar_ages": (2, 12)}, "outside the stock's ages"),
    ],
)
def test_faults_in_named_options(whiting, options, message):
    with pytest.raises(ks.InputError, match=message):
        ks.SAM(whiting, ks.Config(**options))


def test_correlation_structures_follow_their_formulas(whiting):
    model = ks.SAM(
        whiting, ks.Config(correlation={"IBTS-Q1": "irar", "IBTS-Q3": "compound_symmetry"})
    )
    params = dict(zip(model.param_names, model.start_params, strict=True))
    distances = [0.3, 1.0, 2.0, 0.5]
    for age, distance in enumerate(distances, start=1):
        params[f"log_distance[IBTS-Q1, ages {age}-{age + 1}]"] = np.log(distance)
    res = model.smooth(params | {"atanh_rho_obs[IBTS-Q3]": np.arctanh(0.4)})
    place = np.cumsum([0, *distances])
    assert_allclose(res.observation_correlation("IBTS-Q1"), 0.5 ** np.abs(place[:, None] - place))
    assert_allclose(res.observation_correlation("IBTS-Q3"), 0.4 + 0.6 * np.eye(6))
    assert_allclose(res.observation_correlation("catch"), np.eye(9))
