"""The engines by name, and the options that each takes."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kalmansam.description import Description, Prior
from kalmansam.errors import InputError
from kalmansam.filters.engine import Engine
from kalmansam.filters.iterated import ModeEngine
from kalmansam.filters.iterated_unscented import UnscentedEngine
from kalmansam.filters.one_pass import OnePassEngine
from kalmansam.filters.rules import Rule, Unscented, extended

ENGINES = {
    "ieks": "iterated extended Kalman smoother",
    "laplace": "Laplace approximation",
    "ekf": "extended Kalman filter",
    "ukf": "unscented Kalman filter",
    "iuks": "iterated unscented Kalman smoother",
}
ONE_PASS, UNSCENTED = ("ekf", "ukf"), ("ukf", "iuks")
SIGMA_OPTIONS = ("alpha", "beta", "kappa")
PRIOR_SD = 1.0  # of each state in the one-pass engines' default prior


@dataclass(frozen=True, eq=False)
class EngineChoice:
    """An engine as the user asked for it. None always means the default."""

    name: str | None = None
    prior: Any = None
    alpha: float | None = None
    beta: float | None = None
    kappa: float | None = None

    def __post_init__(self) -> None:
        if self.name is not None and self.name not in list(ENGINES):
            raise InputError(f"engine: {self.name!r} is not one of {list(ENGINES)}.")
        for option in SIGMA_OPTIONS:
            if (value := getattr(self, option)) is None:
                continue
            if self.name not in UNSCENTED:
                raise InputError(
                    f"{option}: it places sigma points, so it needs engine 'ukf' or 'iuks'."
                )
            if not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise InputError(f"{option}: expected a finite number, not {value!r}.")

    def renamed(self, name: str | None) -> "EngineChoice":
        """Another engine, with those of the options that it can take."""
        return replace(self, name=name) if name in UNSCENTED else EngineChoice(name, self.prior)

    def arguments(self) -> dict[str, Any]:
        """As a model's constructor takes them."""
        options = {name: getattr(self, name) for name in ("prior", *SIGMA_OPTIONS)}
        return {"engine": self.name} | {k: v for k, v in options.items() if v is not None}

    def name_for(self, model: Description) -> str:
        if model.densities and self.name not in (None, "laplace"):
            raise InputError(
                f"engine: {self.name!r} cannot represent {model.densities[0].name}, since its "
                "filter is Gaussian. Use engine='laplace', or name no engine."
            )
        return self.name or ("laplace" if model.densities else "ieks")

    def check(self, model: Description) -> None:
        """Raise now what building the engine would raise later."""
        self.name_for(model), self.rule(model), self._given_prior(model)

    def rule(self, model: Description) -> Rule:
        if self.name not in UNSCENTED:
            return extended
        n = model.x.shape[0]
        alpha = min(1.0, (3 / n) ** 0.5) if self.alpha is None else self.alpha
        kappa = self.kappa or 0.0
        if alpha < 1e-4 or n + kappa <= 0:
            raise InputError(f"The sigma points need alpha of at least 1e-4, and kappa above {-n}.")
        return Unscented(n, alpha, 2.0 if self.beta is None else self.beta, kappa)

    def build(
        self, model: Description, first_guess: Callable[[], np.ndarray] | None = None
    ) -> Engine:
        """`first_guess` gives the mean of the one-pass engines' default prior."""
        name = self.name_for(model)
        if self.prior is not None:
            model = replace(model, prior=self._given_prior(model))
        if name in ONE_PASS:
            if model.flat_states:
                mean = first_guess() if first_guess else model.start_path[0]
                model = model.with_prior_on(model.flat_states, mean, PRIOR_SD)
            return OnePassEngine(model, self.rule(model))
        if name == "iuks":
            return UnscentedEngine(model, self.rule(model))
        return ModeEngine(model, exact=name == "laplace")

    def _given_prior(self, model: Description) -> Prior | None:
        if self.prior is None:
            return None
        n = model.x.shape[0]
        try:
            mean, cov = (np.array(part, dtype=float) for part in self.prior)
            mean = np.broadcast_to(mean, n).copy()
            cov = np.diag(np.broadcast_to(cov, n)) if cov.ndim < 2 else cov.reshape(n, n)
            valid = (
                np.isfinite(mean).all()
                and np.allclose(cov, cov.T)
                and np.linalg.eigvalsh(cov)[0] > 0
            )
        except (TypeError, ValueError):
            valid = False
        if not valid or not np.isfinite(cov).all():
            raise InputError(
                f"prior: expected (mean, cov) for the {n} states in `state_names`, where cov is a "
                "positive variance, one for each state, or a positive definite matrix."
            )
        return Prior(mean, cov)
