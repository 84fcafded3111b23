"""Type A evaluation: means of repeated observations, and least-squares fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from procedures._errors import ProcedureError
from procedures.uncertainty._components import Array, Component, Correlation


@dataclass(frozen=True)
class JointEstimate:
    """Estimates from one set of data, ready to join a model's values and its budget."""

    values: dict[str, float]
    components: list[Component]
    correlations: list[Correlation]

    @classmethod
    def of(cls, label: str, values: Mapping[str, float], covariance: Array, dof: float) -> Self:
        u = dict(zip(values, np.sqrt(np.diag(covariance).clip(0)).tolist(), strict=True))
        names = {key: label if len(values) == 1 else f"{label} ({key})" for key in values}
        shape: dict[str, Any] = {} if math.isinf(dof) else {"distribution": "t", "dof": dof}
        return cls(
            dict(values),
            [Component(name=names[key], input=(key,), u=u[key], **shape) for key in u],
            [
                Correlation(
                    between=(names[a], names[b]), r=np.clip(covariance[i, j] / u[a] / u[b], -1, 1)
                )
                for (i, a), (j, b) in combinations(enumerate(values), 2)
                if u[a] and u[b]
            ],
        )


def means(observations: Mapping[str, Sequence[float]], label: str = "scatter") -> JointEstimate:
    """The means of quantities observed together (JCGM 100, 4.2 and 5.2.3)."""
    table = np.array(list(observations.values()), float)
    count = table.shape[1]
    if count < 2:
        raise ProcedureError(f"the scatter of {', '.join(observations)} needs two values or more")
    values = dict(zip(observations, table.mean(axis=1).tolist(), strict=True))
    return JointEstimate.of(label, values, np.atleast_2d(np.cov(table)) / count, count - 1)


class PolynomialFit:
    """y = c₀ + c₁ x + … by least squares.

    The work is done by QR on Legendre polynomials over the range of x. Powers of x are so nearly
    parallel that normal equations on them lose every digit at high degrees.
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, degree: int) -> None:
        xs, ys = np.asarray(x, float), np.asarray(y, float)
        self.degree = degree
        self.dof = len(xs) - degree - 1
        if self.dof < 1 or len(np.unique(xs)) <= degree:
            raise ProcedureError(
                f"a fit of degree {degree} with its uncertainty needs at least {degree + 2} "
                f"points, {degree + 1} of them different; there are {len(xs)}"
            )
        self._domain = (float(xs.min()), float(xs.max()))
        q, r = np.linalg.qr(self._basis(xs))
        self._weights = np.linalg.solve(r, q.T @ ys)
        self.residuals: Array = ys - self(xs)
        self.residual_sd = math.sqrt(self.residuals @ self.residuals / self.dof)
        total = float(np.sum((ys - ys.mean()) ** 2))
        self.r_squared = 1 - float(self.residuals @ self.residuals) / total if total else 1.0
        self._root = self.residual_sd * np.linalg.inv(r)

        to_powers = np.zeros((degree + 1, degree + 1))
        for order in range(degree + 1):
            term = Legendre.basis(order, self._domain).convert(kind=Polynomial).coef
            to_powers[: len(term), order] = term
        self._from_y = to_powers @ np.linalg.solve(r, q.T)
        self.coefficients: Array = to_powers @ self._weights
        self.covariance: Array = (to_powers @ self._root) @ (to_powers @ self._root).T
        self.u: Array = np.sqrt(np.diag(self.covariance))

    def __call__(self, x: ArrayLike) -> Array:
        return np.asarray(self._basis(x) @ self._weights, float)

    def u_at(self, x: ArrayLike) -> Array:
        """The standard uncertainty of the fitted curve."""
        return np.asarray(np.linalg.norm(self._basis(x) @ self._root, axis=-1), float)

    def covariance_from(self, u_y: ArrayLike) -> Array:
        """That of the coefficients, from independent errors of these sizes in the points."""
        root = self._from_y * np.asarray(u_y, float)
        return np.asarray(root @ root.T, float)

    def as_inputs(self, names: Sequence[str], label: str = "fit") -> JointEstimate:
        values = dict(zip(names, self.coefficients.tolist(), strict=True))
        return JointEstimate.of(label, values, self.covariance, self.dof)

    def _basis(self, x: ArrayLike) -> Array:
        low, high = self._domain
        scaled = (2 * np.asarray(x, float) - low - high) / ((high - low) or 1)
        return np.asarray(legvander(scaled, self.degree), float)
