import re

import numpy as np
import pytest

from procedures import ProcedureError
from procedures.uncertainty import PolynomialFit


@pytest.mark.parametrize("name", ["Norris", "Pontius", "Filip", "Wampler1"])
def test_nist_certified_values_to_seven_digits(reference_data, name):
    text = (reference_data / "nist-strd" / f"{name}.dat").read_text()
    certified = np.array(re.findall(r"^\s+B\d+\s+(\S+)\s+(\S+)", text, re.M), float)
    residual_sd = float(re.search(r"Standard Deviation +(\d\S*)", text)[1])
    y, x = np.loadtxt(text.splitlines()[60:]).T
    fit = PolynomialFit(x, y, len(certified) - 1)
    assert fit.coefficients == pytest.approx(certified[:, 0], rel=1e-7, abs=0)
    # Wampler1 is exact, so its deviations are zero and have no digits to count.
    exact = 0 if residual_sd else 1e-7
    assert fit.u == pytest.approx(certified[:, 1], rel=1e-7, abs=exact)
    assert fit.residual_sd == pytest.approx(residual_sd, rel=1e-7, abs=exact)


@pytest.mark.parametrize("x", [[1, 2], [1, 1, 1]])
def test_too_few_points_are_refused(x):
    with pytest.raises(ProcedureError, match="at least 3 points, 2 of them different"):
        PolynomialFit(x, x, 1)
