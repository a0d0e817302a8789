"""The terms of J, the joint negative log-density of states and data.

Observations, transitions and a proper prior are all the same kind of term,

    target[t] = mean(z[t], θ, u[t]) + N(0, V),

where the window z[t] is x[t], or (x[t], x[t+1]) for a transition. In the notation below,
e = W (target − mean) is the whitened residual, D = ∂mean/∂z, A = W D and λ = Wᵀ e. A term adds
½ eᵀe + ½ log det V to J, −Aᵀe to its gradient, AᵀA to its Gauss-Newton Hessian, and a further
−∂²(λᵀ mean)/∂z² to its exact Hessian.
"""

from functools import cached_property, partial

import casadi as ca
import numpy as np

from kalmansam.description import Description
from kalmansam.filters.noise import Noise, Pullback, Whitening
from kalmansam.filters.tape import Tape, gradients, matrix_symbol, pattern

HALF_LOG_2PI = np.log(2 * np.pi) / 2


class GaussianTerm:
    """The tapes of one term. Its target has a row for each of the first years."""

    def __init__(
        self, model: Description, z: ca.SX, mean: ca.SX, cov: ca.SX, target: np.ndarray
    ) -> None:
        self.years, self.width = len(target), z.shape[0] // model.x.shape[0]
        self.target = target[:, :, None]
        self.present = ~np.isnan(self.target)
        self.constant = self.present.sum(axis=(1, 2)) * HALF_LOG_2PI
        self.inputs = model.inputs[: self.years]
        self.noise = Noise(cov, model, self.present[:, :, 0])
        self._symbols = [z, model.theta, model.u]
        self._mean, self._slope = mean, ca.jacobian(mean, z)
        self._multiplier = ca.SX.sym("multiplier", mean.shape[0])
        self._pull = ca.densify(self._slope.T @ self._multiplier)
        self._curvature = ca.jacobian(self._pull[: model.x.shape[0]], model.x, {"symmetric": True})
        self.linear = Tape(self._symbols, [mean, self._slope])
        self.curvature = Tape([*self._symbols, self._multiplier], [self._curvature])
        self._adjoints: dict[bool, Tape] = {}

    @property
    def bandwidth(self) -> int:
        """How far from the diagonal this term reaches in the Hessian."""
        uses = pattern(self._slope).astype(float)
        rows, columns = np.nonzero(uses.T @ self.noise.linked @ uses)
        return int(np.max(rows - columns, initial=0))

    @cached_property
    def in_theta(self) -> Tape:
        """∂mean/∂θ and ∂(Dᵀλ)/∂θ."""
        slopes = [ca.jacobian(what, self._symbols[1]) for what in (self._mean, self._pull)]
        return Tape([*self._symbols, self._multiplier], slopes)

    def adjoint(self, exact: bool) -> Tape:
        """The gradients of bᵀmean + <M, D> − ½ <Σ, ∂²(λᵀmean)/∂x²> in z, θ and λ.

        The last term belongs to the exact Hessian. Without it, λ and Σ are no arguments.
        """
        if exact not in self._adjoints:
            b = ca.SX.sym("b", self._mean.shape[0])
            m_flat, m = matrix_symbol("m", *self._slope.shape)
            inputs, phi = (
                [*self._symbols, b, m_flat],
                ca.dot(b, self._mean) + ca.dot(m, self._slope),
            )
            if exact:
                sigma_flat, sigma = matrix_symbol("sigma", *self._curvature.shape)
                inputs += [self._multiplier, sigma_flat]
                phi -= ca.dot(sigma, self._curvature) / 2
            self._adjoints[exact] = Tape(inputs, gradients(phi, self._symbols[:2] + inputs[5:6]))
        return self._adjoints[exact]

    def whitening(self, theta: np.ndarray) -> Whitening:
        return self.noise.at(theta)

    def expand(self, z: np.ndarray, theta: np.ndarray, whitening: Whitening) -> "Expansion":
        return Expansion(self, z, theta, whitening)


class Expansion:
    """One term around one path. Vectors are columns, of shape (years, entries, 1)."""

    def __init__(
        self, term: GaussianTerm, z: np.ndarray, theta: np.ndarray, whitening: Whitening
    ) -> None:
        self.term, self.w = term, whitening
        self.at = z, theta, term.inputs
        self.mean, self.slope = term.linear(*self.at)
        self.e = whitening.apply(np.where(term.present, term.target - self.mean, 0.0))
        self.value = (self.e**2).sum(axis=(1, 2)) / 2 + whitening.half_log_det + term.constant

    @cached_property
    def a(self) -> np.ndarray:
        return self.w.apply(self.slope)

    @cached_property
    def multiplier(self) -> np.ndarray:
        return self.w.apply(self.e, transposed=True)

    def gradient(self) -> np.ndarray:
        return -(self.multiplier.mT @ self.slope).mT

    @cached_property
    def gauss_newton(self) -> np.ndarray:
        return self.a.mT @ self.a.copy()  # the copy steers NumPy to the faster BLAS routine

    def hessians(self) -> list[np.ndarray]:
        """Parts that sum to the exact Hessian. The mean is linear in next year's state."""
        return [self.gauss_newton, self.term.curvature(*self.at, -self.multiplier)[0]]

    def adjoint(self, sigma: np.ndarray, exact: bool) -> "Adjoint":
        return Adjoint(self, sigma, exact)

    @property
    def mixed(self) -> np.ndarray:
        return self.in_theta[2]

    @cached_property
    def in_theta(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How θ moves this term: the whitened shift S of its residuals, AᵀS and ∂²J/∂z∂θ."""
        shift, pull = self.term.in_theta(*self.at, self.multiplier)
        self.w.add_slope_times(self.multiplier, shift)
        shift = self.w.apply(shift)
        projected = self.a.mT @ shift
        return shift, projected, projected - pull


class Adjoint:
    """A term's derivatives that involve s = ½ tr(Σ H), with Σ held fixed."""

    def __init__(self, expansion: Expansion, sigma: np.ndarray, exact: bool) -> None:
        self._of, self._tape = expansion, partial(expansion.term.adjoint(exact), *expansion.at)
        self._a_sigma = expansion.a @ sigma
        self._m = expansion.w.apply(self._a_sigma, transposed=True)  # ∂s/∂D
        n = expansion.slope.shape[2] // expansion.term.width
        self._curved = (expansion.multiplier, sigma[:, :n, :n].copy()) if exact else ()

    @cached_property
    def _partials(self) -> list[np.ndarray]:
        return self._tape(np.zeros_like(self._of.e), self._m, *self._curved)

    @cached_property
    def _ds_de(self) -> np.ndarray:
        return self._of.w.apply(self._partials[2]) if self._curved else np.zeros_like(self._of.e)

    def slope(self) -> np.ndarray:
        """∂s/∂z."""
        return self._partials[0] - (self._of.a.mT @ self._ds_de if self._curved else 0)

    def lagrangian(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, Pullback]:
        """The gradient of J + s − vᵀ ∂J/∂z: in z, in θ through the mean, and through V."""
        w, a, e = self._of.w, self._of.a, self._of.e
        k = a @ v + self._ds_de
        b, m = -w.apply(e + k, transposed=True), self._m + self._of.multiplier * v.mT
        in_z, in_theta = self._tape(b, m, *self._curved)[:2]
        return in_z, in_theta.sum(axis=0)[:, 0], w.pull_back([(self._a_sigma, a), (e + 2 * k, e)])


def gaussian_terms(model: Description) -> list[GaussianTerm]:
    """The observations, the transitions and a proper prior, less what a density replaces."""
    years, n = model.start_path.shape
    following = ca.SX.sym("next", n)
    series = [i for density in model.densities for i in density.series]
    states = [i for density in model.densities for i in density.states]
    pair, gap = ca.vertcat(model.x, following), model.transition - following
    equations = [
        (model.x, model.observation, model.observation_cov, model.y, series),
        (pair, gap, model.process_cov, np.zeros((years - 1, n)), states),
    ]
    if (prior := model.prior) is not None:
        gap = model.x - ca.SX(prior.mean)
        equations.append((model.x, gap, ca.SX(prior.cov), np.zeros((1, n)), list(prior.flat)))
    terms = []
    for z, mean, cov, target, left_out in equations:
        if left_out:
            kept = [i for i in range(target.shape[1]) if i not in left_out]
            mean, cov, target = mean[kept], cov[kept, kept], target[:, kept]
        if target.size:
            terms.append(GaussianTerm(model, z, mean, cov, target))
    return terms
