from benchmarks.calibration import calibrate


def test_residuals_and_intervals_are_calibrated_on_simulated_stocks():
    """With 7,000 residuals, a mean or a correlation has a standard error of 0.012."""
    found = calibrate(12, ("ieks",))
    assert found["ieks: converged"] == 1 and found["ieks: SSB coverage"] > 0.85
    assert abs(found["SD"] - 1) < 0.03
    assert found[["mean", "lag-one correlation", "between-age correlation"]].abs().max() < 0.04
