import os

import joblib
import pandas as pd
import pytest

import kalmansam as ks
from kalmansam.analysis.batch import run_batch
from tests.small import small_fit


def results(**options):
    fit = small_fit()
    test = ks.self_test(fit, 2, seed=1, **options)
    return [ks.retro(fit, 2, **options).differences(), test.table("ssb"), test.params]


@pytest.fixture(scope="module")
def serial():
    return results(n_jobs=1)


def assert_same(found, expected):
    for a, b in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(a, b, check_exact=True)


def test_results_do_not_depend_on_the_number_of_workers(serial):
    assert os.getpid() not in run_batch(lambda _: os.getpid(), [1, 2], "", 2, False)
    assert_same(results(n_jobs=2), serial)


def test_a_dask_cluster_gives_the_same_results(serial):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        workers = client.run(os.getpid).values()
        assert set(run_batch(lambda _: os.getpid(), [1, 2], "", None, False)) == set(workers)
        assert_same(results(), serial)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_the_progress_bar(progress, shown, capsys):
    assert run_batch(abs, [-1, -2], "peel", None, progress) == [1, 2]
    assert ("peel" in capsys.readouterr().err) == shown


@pytest.mark.parametrize("n_jobs", [0, 1.5, "all"])
def test_bad_n_jobs_is_refused(n_jobs):
    with pytest.raises(ks.InputError, match="n_jobs"):
        ks.retro(small_fit(), n_jobs=n_jobs)
