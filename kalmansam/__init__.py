"""The SAM stock assessment model, fitted by Kalman filtering and smoothing.

The names in `__all__` are the public interface. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kalmansam.analysis.examples import example_stock
    from kalmansam.analysis.laplace import laplace_check
    from kalmansam.data.reader import read_stock
    from kalmansam.data.stock import Fleet, Stock
    from kalmansam.errors import InputError, InputWarning, NumericalError
    from kalmansam.models.config import Config
    from kalmansam.models.config_reader import read_config
    from kalmansam.statespace.sam import SAM

__all__ = [
    "SAM",
    "Config",
    "Fleet",
    "InputError",
    "InputWarning",
    "NumericalError",
    "Stock",
    "example_stock",
    "laplace_check",
    "read_config",
    "read_stock",
]

# A name is imported when it is first used, since statsmodels and matplotlib are slow to load.
_HOMES = {
    "analysis.examples": ["example_stock"],
    "analysis.laplace": ["laplace_check"],
    "data.reader": ["read_stock"],
    "data.stock": ["Fleet", "Stock"],
    "errors": ["DivergenceWarning", "InputError", "InputWarning", "NumericalError"],
    "models.config": ["Config"],
    "models.config_reader": ["read_config"],
    "statespace.sam": ["SAM"],
    "analysis.comparison": ["compare"],
    "analysis.correlation_models": ["correlation_models"],
    "analysis.retrospective": ["retro"],
    "analysis.holdout": ["leave_one_out", "predict_surveys"],
    "analysis.stability": ["jitter", "profile"],
    "analysis.projection": ["project"],
    "analysis.advice": ["catch_options"],
    "analysis.simulation": ["simulate_stock"],
    "analysis.experiments": ["self_test", "simulation_study"],
    "analysis.residuals": ["residual_tests", "process_residuals"],
    "analysis.negative_mortality": ["negative_mortality"],
    "report.page": ["write_report"],
    "statespace.loading": ["load"],
    "data.tags": ["read_tags"],
    "data.variance_function": ["VarianceFunction"],
    "data.frames": ["stock_from_tables", "stock_from_long"],
    "data.reshape": ["trim", "collapse_ages"],
    "data.writer": ["write_stock"],
    "models.config_writer": ["write_config"],
    "statespace.xsam": ["XSAM"],
    "models.xsam.config": ["XSAMConfig"],
    "statespace.wham": ["WHAM"],
    "models.wham.config": ["WHAMConfig"],
    "statespace.asap": ["ASAP"],
    "models.asap.config": ["ASAPConfig"],
    "statespace.a4a": ["A4A"],
    "models.a4a.config": ["A4AConfig"],
    "statespace.nonlinear": ["NonlinearModel"],
    "analysis.importance": ["importance_loglike"],
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("kalmansam.report.plot")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"kalmansam.{module}"), name)
    raise AttributeError(f"module 'kalmansam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
