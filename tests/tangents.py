"""Checks a system's tangent against finite differences."""

import numpy as np
import pytest

from ifsim.fem.change import dissipated
from ifsim.fem.tangent import dissipation_slopes
from ifsim.fem.terms.term import RATE_INDEPENDENT


def assert_tangent(system, committed, vector, step=1e-11, time_increment=RATE_INDEPENDENT, dissipation=True):
    """As a product, as a matrix, and for the dissipated energy."""
    domain, state = system.domain, system.evaluate(vector, committed, time_increment)
    change = np.random.default_rng(1).standard_normal(len(vector))

    def residual(at):
        return system.residual(system.evaluate(at, committed, time_increment), np.zeros(domain.size))

    expected = (residual(vector + step * change) - residual(vector - step * change)) / (2 * step)
    force, rest, field = system.tangent(state)(change)
    product = system.restrict(force, rest)
    assert np.abs(product - expected).max() < 1e-6 * np.abs(expected).max()

    matrix, size = system.field.matrix(state).toarray(), domain.size
    if len(matrix) > len(change):
        matrix = matrix[:size, :size] - matrix[:size, size:] @ np.linalg.solve(
            matrix[size:, size:], matrix[size:, :size]
        )
    assembled = matrix @ change
    assembled[size:] *= domain.field.row_scales if len(rest) else 1
    assert np.abs(system.restrict(assembled[:size], assembled[size:]) - product).max() < 1e-10 * np.abs(product).max()

    if not dissipation:
        return
    by_dofs, by_field = dissipation_slopes(committed, state)
    more, less = (
        dissipated(committed, system.evaluate(vector + sign * step * change, committed, time_increment))
        for sign in (1, -1)
    )
    slope = by_dofs @ change[:size] + by_field[: len(field)] @ field
    assert slope == pytest.approx((more - less) / (2 * step), rel=1e-5)
