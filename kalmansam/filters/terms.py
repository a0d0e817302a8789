"""The terms of J, the joint negative log-density of states and data.

Observations, transitions and a proper prior are all the same kind of term,

    target[t] = mean(z[t], θ, u[t]) + N(0, V),

where the window z[t] is x[t], or (x[t], x[t+1]) for a transition. In the notation below,
e = W (target − mean) is the whitened residual, D = ∂mean/∂z, A = W D and λ = Wᵀ e. A term adds
½ eᵀe + ½ log det V to J, −Aᵀe to its gradient, AᵀA to its Gauss-Newton Hessian, and a further
−∂²(λᵀ mean)/∂z² to its exact Hessian.
"""

from collections.abc import Callable
from functools import cached_property

import casadi as ca
import numpy as np

from kalmansam.description import Description
from kalmansam.filters.noise import Noise, Pullback, Whitening
from kalmansam.filters.tape import Tape, matrix_symbol, pattern

HALF_LOG_2PI = np.log(2 * np.pi) / 2
Finish = Callable[[np.ndarray], tuple[np.ndarray, Pullback]]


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
        self._curvature = ca.jacobian(self._pull, z, {"symmetric": True})
        self.linear = Tape(self._symbols, [mean, self._slope])
        self.curvature = Tape([*self._symbols, self._multiplier], [self._curvature])
        self._adjoints: dict[bool, tuple[Tape, Tape]] = {}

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

    def adjoints(self, exact: bool) -> tuple[Tape, Tape]:
        """Gradients of φ = bᵀmean + <M, D> − ½ <Σ, ∂²(λᵀmean)/∂z²>: in (z, λ), and in θ."""
        if exact not in self._adjoints:
            z, theta, _ = self._symbols
            b = ca.SX.sym("b", self._mean.shape[0])
            m_flat, m = matrix_symbol("m", *self._slope.shape)
            sigma_flat, sigma = matrix_symbol("sigma", *self._curvature.shape)
            phi = ca.dot(m, self._slope)
            if exact:
                phi -= ca.dot(sigma, self._curvature) / 2
            inputs = [*self._symbols, self._multiplier, m_flat, sigma_flat]
            both = ca.gradient(phi, ca.vertcat(z, self._multiplier))
            self._adjoints[exact] = (
                Tape(inputs, [both]),
                Tape([*inputs, b], [ca.gradient(phi + ca.dot(b, self._mean), theta)]),
            )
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
        self.term, self._w = term, whitening
        self._at = z, theta, term.inputs
        self.mean, self.slope = term.linear(*self._at)
        self.e = whitening.apply(np.where(term.present, term.target - self.mean, 0.0))
        self.value = (self.e**2).sum(axis=(1, 2)) / 2 + whitening.half_log_det + term.constant

    @cached_property
    def _a(self) -> np.ndarray:
        return self._w.apply(self.slope)

    @cached_property
    def _multiplier(self) -> np.ndarray:
        return self._w.apply(self.e, transposed=True)

    def gradient(self) -> np.ndarray:
        return -(self._multiplier.mT @ self.slope).mT

    @cached_property
    def gauss_newton(self) -> np.ndarray:
        return self._a.mT @ self._a.copy()  # the copy steers NumPy to the faster BLAS routine

    def hessian(self) -> np.ndarray:
        return self.gauss_newton + self.term.curvature(*self._at, -self._multiplier)[0]

    def differentiate(self, sigma: np.ndarray, exact: bool) -> tuple[np.ndarray, Finish]:
        """For s = ½ tr(Σ H) with Σ held fixed: ∂s/∂z, and v ↦ ∂(J + s − vᵀ ∂J/∂z)/∂θ.

        The second comes in two parts: through the mean, and through the covariance.
        """
        w, a, e, multiplier = self._w, self._a, self.e, self._multiplier
        in_states, in_theta = self.term.adjoints(exact)
        a_sigma = a @ sigma
        m = w.apply(a_sigma, transposed=True)  # ∂s/∂D
        (both,) = in_states(*self._at, multiplier, m, sigma)
        ds_dz, ds_de = both[:, : a.shape[2]], w.apply(both[:, a.shape[2] :])

        def finish(v: np.ndarray) -> tuple[np.ndarray, Pullback]:
            k = a @ v + ds_de
            b = -w.apply(e + k, transposed=True)
            (through_mean,) = in_theta(*self._at, multiplier, m + multiplier * v.mT, sigma, b)
            left, right = np.concatenate([a_sigma, e + 2 * k], 2), np.concatenate([a, e], 2)
            return through_mean.sum(axis=0)[:, 0], w.pull_back(left, right)

        return ds_dz - a.mT @ ds_de, finish

    @property
    def mixed(self) -> np.ndarray:
        return self.in_theta[2]

    @cached_property
    def in_theta(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How θ moves this term: the whitened shift S of its residuals, AᵀS and ∂²J/∂z∂θ."""
        shift, pull = self.term.in_theta(*self._at, self._multiplier)
        self._w.add_slope_times(self._multiplier, shift)
        shift = self._w.apply(shift)
        projected = self._a.mT @ shift
        return shift, projected, projected - pull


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
