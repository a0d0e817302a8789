"""A term of J that is not Gaussian. CasADi differentiates it whole, one year at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import casadi as ca
import numpy as np

from kalmansam.description import Density, Description
from kalmansam.filters.noise import Pullback
from kalmansam.filters.tape import Tape, gradients, matrix_symbol, pattern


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
    def adjoint(self) -> Tape:
        """The gradients of weight · J + ½ <Σ, H> − vᵀ ∂J/∂z, in z and in θ."""
        sigma_flat, sigma = matrix_symbol("sigma", *self._hessian.shape)
        v, weight = ca.SX.sym("v", self._slope.shape[0]), ca.SX.sym("weight")
        total = weight * self._value + ca.dot(sigma, self._hessian) / 2 - ca.dot(v, self._slope)
        return Tape([*self._symbols, sigma_flat, v, weight], gradients(total, self._symbols[:2]))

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

    def hessians(self) -> list[np.ndarray]:
        return self.term.hessian(*self._at)

    def adjoint(self, sigma: np.ndarray, exact: bool) -> "DensityAdjoint":
        return DensityAdjoint(partial(self.term.adjoint, *self._at, sigma), sigma.shape[1])

    @cached_property
    def mixed(self) -> np.ndarray:
        """∂²J/∂z∂θ."""
        return self.term.mixed(*self._at)[0]

    def theta_hessian(self) -> np.ndarray:
        return self.term.in_theta(*self._at)[0].sum(axis=0)


@dataclass
class DensityAdjoint:
    """The counterpart of a Gaussian term's Adjoint."""

    tape: Callable[..., list[np.ndarray]]
    size: int

    def slope(self) -> np.ndarray:
        return self.tape(np.zeros(self.size), np.zeros(1))[0]

    def lagrangian(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, Pullback]:
        in_z, in_theta = self.tape(v, np.ones(1))
        return in_z, in_theta.sum(axis=0)[:, 0], Pullback([], in_theta.shape[1])
