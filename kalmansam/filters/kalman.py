"""The two steps of the Kalman filter, each with its chain rule.

Means are columns. Every array has a first axis of length one, as a stack of one year.
"""

import numpy as np

from kalmansam.filters.linear import Affine, masked_inverse, symmetric
from kalmansam.filters.terms import HALF_LOG_2PI


class Predict:
    """x' = T x + c + N(0, Q)."""

    def __init__(self, mean: np.ndarray, cov: np.ndarray, line: Affine) -> None:
        self.line, self._m, self._TP = line, mean, line.slope @ cov
        self.mean = line.slope @ mean + line.intercept[:, :, None]
        self.cov = symmetric(self._TP @ line.slope.mT + line.cov)
        self.value = 0.0

    def backward(
        self, m_bar: np.ndarray, P_bar: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Affine]:
        T, T_bar = self.line.slope, m_bar @ self._m.mT + 2 * P_bar @ self._TP
        return T.mT @ m_bar, T.mT @ P_bar @ T, Affine(T_bar, m_bar[:, :, 0], P_bar)


class Update:
    """Condition on y = Z x + d + N(0, H). `value` is the negative log-density of y."""

    def __init__(self, mean: np.ndarray, cov: np.ndarray, line: Affine, y: np.ndarray) -> None:
        Z, present = line.slope, ~np.isnan(y)
        innovation = np.where(present, y - line.intercept - (Z @ mean)[:, :, 0], 0)[:, :, None]
        ZP = Z @ cov
        precision, half_log_det = masked_inverse(ZP @ Z.mT + line.cov, present)
        gain, weighted = ZP.mT @ precision, precision @ innovation
        self.mean = mean + gain @ innovation
        kept = np.eye(cov.shape[1]) - gain @ Z
        self.cov = kept @ cov @ kept.mT + gain @ line.cov @ gain.mT  # Joseph's form stays positive
        self.value = (
            np.vdot(innovation, weighted) / 2 + half_log_det[0] + present.sum() * HALF_LOG_2PI
        )
        self.line, self._saved = line, (mean, cov, ZP, precision, gain, weighted)

    def backward(
        self, m_bar: np.ndarray, P_bar: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Affine]:
        """The derivatives of `value` plus whatever follows from the updated mean and covariance."""
        Z, (m, P, ZP, precision, gain, a) = self.line.slope, self._saved
        k, PK = gain.mT @ m_bar, P_bar @ gain
        v_bar = a + k
        S_bar = symmetric(precision / 2 - (a / 2 + k) @ a.mT + gain.mT @ PK)
        C_bar = m_bar @ a.mT - 2 * PK  # in P Zᵀ
        Z_bar = 2 * S_bar @ ZP + C_bar.mT @ P - v_bar @ m.mT
        P_bar = P_bar + symmetric((Z.mT @ S_bar + C_bar) @ Z)
        return m_bar - Z.mT @ v_bar, P_bar, Affine(Z_bar, -v_bar[:, :, 0], S_bar)
