"""The SAM stock assessment model and its relatives, fitted by Kalman filtering and smoothing.

The names in `__all__` are the public interface. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kalmansam.analysis.advice import catch_options
    from kalmansam.analysis.comparison import compare
    from kalmansam.analysis.correlation_models import correlation_models
    from kalmansam.analysis.examples import example_stock
    from kalmansam.analysis.experiments import self_test, simulation_study
    from kalmansam.analysis.holdout import leave_one_out, predict_surveys
    from kalmansam.analysis.importance import importance_loglike
    from kalmansam.analysis.laplace import laplace_check
    from kalmansam.analysis.negative_mortality import negative_mortality
    from kalmansam.analysis.projection import project
    from kalmansam.analysis.residuals import process_residuals, residual_tests
    from kalmansam.analysis.retrospective import retro
    from kalmansam.analysis.simulation import simulate_stock
    from kalmansam.analysis.stability import jitter, profile
    from kalmansam.data.frames import stock_from_long, stock_from_tables
    from kalmansam.data.reader import read_stock
    from kalmansam.data.reshape import collapse_ages, trim
    from kalmansam.data.stock import Fleet, Stock
    from kalmansam.data.tags import read_tags
    from kalmansam.data.variance_function import VarianceFunction
    from kalmansam.data.writer import write_stock
    from kalmansam.errors import DivergenceWarning, InputError, InputWarning, NumericalError
    from kalmansam.models.a4a.config import A4AConfig
    from kalmansam.models.asap.config import ASAPConfig
    from kalmansam.models.config import Config
    from kalmansam.models.config_reader import read_config
    from kalmansam.models.config_writer import write_config
    from kalmansam.models.wham.config import WHAMConfig
    from kalmansam.models.xsam.config import XSAMConfig
    from kalmansam.report import plot
    from kalmansam.report.page import write_report
    from kalmansam.statespace.a4a import A4A
    from kalmansam.statespace.asap import ASAP
    from kalmansam.statespace.loading import load
    from kalmansam.statespace.nonlinear import NonlinearModel
    from kalmansam.statespace.sam import SAM
    from kalmansam.statespace.wham import WHAM
    from kalmansam.statespace.xsam import XSAM

__all__ = [
    "A4A",
    "A4AConfig",
    "ASAP",
    "ASAPConfig",
    "Config",
    "DivergenceWarning",
    "Fleet",
    "InputError",
    "InputWarning",
    "NonlinearModel",
    "NumericalError",
    "SAM",
    "Stock",
    "VarianceFunction",
    "WHAM",
    "WHAMConfig",
    "XSAM",
    "XSAMConfig",
    "catch_options",
    "collapse_ages",
    "compare",
    "correlation_models",
    "example_stock",
    "importance_loglike",
    "jitter",
    "laplace_check",
    "leave_one_out",
    "load",
    "negative_mortality",
    "plot",
    "predict_surveys",
    "process_residuals",
    "profile",
    "project",
    "read_config",
    "read_stock",
    "read_tags",
    "residual_tests",
    "retro",
    "self_test",
    "simulate_stock",
    "simulation_study",
    "stock_from_long",
    "stock_from_tables",
    "trim",
    "write_config",
    "write_report",
    "write_stock",
]

# A name is imported when it is first used, since statsmodels and matplotlib are slow to load.
_HOMES = {
    "analysis.advice": ["catch_options"],
    "analysis.comparison": ["compare"],
    "analysis.correlation_models": ["correlation_models"],
    "analysis.examples": ["example_stock"],
    "analysis.experiments": ["self_test", "simulation_study"],
    "analysis.holdout": ["leave_one_out", "predict_surveys"],
    "analysis.importance": ["importance_loglike"],
    "analysis.laplace": ["laplace_check"],
    "analysis.negative_mortality": ["negative_mortality"],
    "analysis.projection": ["project"],
    "analysis.residuals": ["residual_tests", "process_residuals"],
    "analysis.retrospective": ["retro"],
    "analysis.simulation": ["simulate_stock"],
    "analysis.stability": ["jitter", "profile"],
    "data.frames": ["stock_from_tables", "stock_from_long"],
    "data.reader": ["read_stock"],
    "data.reshape": ["trim", "collapse_ages"],
    "data.stock": ["Fleet", "Stock"],
    "data.tags": ["read_tags"],
    "data.variance_function": ["VarianceFunction"],
    "data.writer": ["write_stock"],
    "errors": ["DivergenceWarning", "InputError", "InputWarning", "NumericalError"],
    "models.a4a.config": ["A4AConfig"],
    "models.asap.config": ["ASAPConfig"],
    "models.config": ["Config"],
    "models.config_reader": ["read_config"],
    "models.config_writer": ["write_config"],
    "models.wham.config": ["WHAMConfig"],
    "models.xsam.config": ["XSAMConfig"],
    "report.page": ["write_report"],
    "statespace.a4a": ["A4A"],
    "statespace.asap": ["ASAP"],
    "statespace.loading": ["load"],
    "statespace.nonlinear": ["NonlinearModel"],
    "statespace.sam": ["SAM"],
    "statespace.wham": ["WHAM"],
    "statespace.xsam": ["XSAM"],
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
