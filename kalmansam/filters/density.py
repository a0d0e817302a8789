"""A term of J that is not Gaussian. CasADi differentiates it whole, one year at a time."""

from functools import cached_property

import casadi as ca
import numpy as np

from kalmansam.description import Density, Description
from kalmansam.filters.noise import Pullback
from kalmansam.filters.tape import Tape, matrix_symbol, pattern
from kalmansam.filters.terms import Finish


class DensityTerm:
    """The tapes of one density. It has the same interface as a GaussianTerm."""

    def __init__(self, model: Description, density: Density) -> None:
        self.replaces = bool(len(density.series) or len(density.states))
        self.width = 1 if density.following is None else 2
        self.years = len(model.y) + 1 - self.width
        z = model.x if density.following is None else ca.vertcat(model.x, density.following)
        y = model.y[:, list(density.series)]
        self.inputs = np.hstack([model.inputs, np.nan_to_num(y), np.isfinite(y)])[: self.years]
        known = ca.vertcat(model.u, density.observed, density.present)
        self._symbols, self._value = [z, model.theta, known], density.value
        self._slope = ca.densify(ca.gradient(density.value, z))
        self._hessian = ca.jacobian(self._slope, z, {"symmetric": True})
        self.linear = Tape(self._symbols, [density.value, self._slope])
        self.hessian = Tape(self._symbols, [self._hessian])
        rows, columns = np.nonzero(pattern(self._hessian))
        self.bandwidth = int(np.max(rows - columns, initial=0))

    @cached_property
    def adjoints(self) -> tuple[Tape, Tape]:
        """With s = ½ <Σ, H>: ∂s/∂z, and ∂(J + s − vᵀ ∂J/∂z)/∂θ."""
        z, theta, _ = self._symbols
        sigma_flat, sigma = matrix_symbol("sigma", *self._hessian.shape)
        v, s = ca.SX.sym("v", z.shape[0]), ca.dot(sigma, self._hessian) / 2
        total = self._value + s - ca.dot(v, self._slope)
        inputs = [*self._symbols, sigma_flat]
        return Tape(inputs, [ca.gradient(s, z)]), Tape([*inputs, v], [ca.gradient(total, theta)])

    @cached_property
    def mixed(self) -> Tape:
        return Tape(self._symbols, [ca.jacobian(self._slope, self._symbols[1])])

    @cached_property
    def in_theta(self) -> Tape:
        return Tape(self._symbols, [ca.hessian(self._value, self._symbols[1])[0]])

    def whitening(self, theta: np.ndarray) -> None:
        """It has no covariance to factorise."""

    def expand(self, z: np.ndarray, theta: np.ndarray, whitening: None) -> "DensityExpansion":
        return DensityExpansion(self, z, theta)


class DensityExpansion:
    """One density around one path."""

    def __init__(self, term: DensityTerm, z: np.ndarray, theta: np.ndarray) -> None:
        self.term, self._at = term, (z, theta, term.inputs)
        value, self._slope = term.linear(*self._at)
        self.value = value[:, 0, 0]

    def gradient(self) -> np.ndarray:
        return self._slope

    def hessian(self) -> np.ndarray:
        return self.term.hessian(*self._at)[0]

    def differentiate(self, sigma: np.ndarray, exact: bool) -> tuple[np.ndarray, Finish]:
        in_states, in_theta = self.term.adjoints

        def finish(v: np.ndarray) -> tuple[np.ndarray, Pullback]:
            total = in_theta(*self._at, sigma, v)[0].sum(axis=0)[:, 0]
            return total, Pullback([], len(total))

        return in_states(*self._at, sigma)[0], finish

    @cached_property
    def mixed(self) -> np.ndarray:
        """∂²J/∂z∂θ."""
        return self.term.mixed(*self._at)[0]

    def theta_hessian(self) -> np.ndarray:
        return self.term.in_theta(*self._at)[0].sum(axis=0)
