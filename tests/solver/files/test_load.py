import re

import numpy as np
import pytest

from amimc.core.errors import InputError
from amimc.crystal.orientation import to_matrix
from amimc.solver.files.package import import_damask

NAN = np.nan
MECHANICAL = "    mechanical:\n"


def test_tension(edited):
    (step,) = edited().load
    np.testing.assert_array_equal(step.deformation, [[1e-3, 0, 0], [0, NAN, 0], [0, 0, NAN]])
    np.testing.assert_array_equal(step.stress, [[NAN] * 3, [NAN, 0, NAN], [NAN, NAN, 0]])
    assert (step.deformation_kind, step.stress_kind, step.rotation) == ("dot_F", "P", None)
    assert (step.duration, step.increments, step.ratio, step.output_every) == (10, 20, 1, 1)


def test_every_key_of_a_step(edited):
    (step,) = edited(
        "load.yaml",
        ("dot_F", "L"),
        (" P:", " dot_P:"),
        (MECHANICAL, MECHANICAL + "      R: [0, 3, 4, 50]\n"),
        ("N: 20", "N: 20, r: 1.1"),
        ("f_out: 1", "f_out: none\n  f_restart: 5\n  estimate_rate: false"),
    ).load
    assert (step.deformation_kind, step.stress_kind) == ("L", "dot_P")
    assert (step.ratio, step.output_every, step.extrapolate) == (1.1, 0, False)
    expected = import_damask().Rotation.from_axis_angle([0, 0.6, 0.8, 50], degrees=True)
    np.testing.assert_allclose(to_matrix(step.rotation), expected.as_matrix(), atol=1e-14)


def test_values_typed_another_way(edited):
    (clean,) = edited().load
    (step,) = edited(
        "load.yaml",
        ("spectral_basic", "Spectral_Polarization"),
        ("0.001", "1E-3"),
        ("[0, x, 0]", "[0., X, '0']"),
        ("[x, 0, x]", "['x', 0 MPa, x]"),
        ("t: 10, N: 20", "t: 10 s, N: 2e1"),
    ).load
    np.testing.assert_equal(vars(step), vars(clean))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("loadstep", "loadsteps", "loadsteps: unknown key; did you mean 'loadstep'?"),
        ("dot_F", "Fdot", "mechanical.Fdot: unknown key"),
        ("[0, x, 0]", "[0, 0, 0]", "component 22 is given in both dot_F and P"),
        ("[x, 0, x]", "[x, x, x]", "component 22 is given in neither dot_F nor P"),
        ("[0, x, 0]", "[0, x]", "dot_F: must be three rows of three"),
        ("[0, x, 0]", "[0, y, 0]", "dot_F[1][1]"),
        ("0.001", ".nan", "dot_F[0][0]"),
        (MECHANICAL, MECHANICAL + "      L: [[0, 0, 0], [0, x, 0], [0, 0, x]]\n", "dot_F and L"),
        (MECHANICAL, MECHANICAL + "      R: [0, 0, 0, 30]\n", "mechanical.R: must be an axis"),
        ("t: 10", "t: -1", "loadstep[0].discretization.t: must be greater than 0"),
        ("N: 20", "N: 2.5", "discretization.N"),
        ("N: 20", "N: 1e12", "discretization.N"),
        ("N: 20", "N: 20, r: 1e3", "discretization.r"),
        ("f_out: 1", "f_out: 0", "f_out: must be at least 1"),
        ("spectral_basic", "FEM", "solver.mechanical: FEM is not supported"),
        ("spectral_basic", "spectral", "did you mean 'spectral_basic'?"),
        ("spectral_basic", "spectral_basic, thermal: spectral", "solver.thermal"),
        ("spectral_basic", "spectral_basic, damage: spectral", "solver.damage"),
    ],
)
def test_faults_are_named(edited, old, new, message):
    with pytest.raises(InputError, match=rf"load\.yaml: .*{re.escape(message)}"):
        edited("load.yaml", (old, new))


def test_conditions_that_let_the_body_rotate_are_refused(edited):
    free = [("[0.001, 0, 0]", "[0.001, x, 0]"), ("[0, x, 0]", "[x, x, 0]")]
    loaded = [("[x, 0, x]", "[0, 0, x]"), ("[x, x, x]", "[x, 0, x]")]
    with pytest.raises(InputError, match="P: components 12 and 21"):
        edited("load.yaml", *free, *loaded)
