import damask
import numpy as np
import pytest

from amimc.crystal import orientation as o
from amimc.crystal.symmetry import symmetry_quaternions

RANDOM = damask.Rotation.from_random(200, rng_seed=1)
OTHER = damask.Rotation.from_random(200, rng_seed=2)


def test_euler_angles_agree_with_damask():
    angles = RANDOM.as_Euler_angles(degrees=True)
    np.testing.assert_allclose(o.from_euler(angles), RANDOM.as_quaternion(), atol=1e-12)
    np.testing.assert_allclose(o.to_euler(RANDOM.as_quaternion()), angles, atol=1e-8)


@pytest.mark.parametrize("angles", [(0, 0, 0), (90, 0, 0), (40, 0, 30), (40, 180, 30)])
def test_euler_angles_survive_gimbal_lock(angles):
    q = o.from_euler(angles)
    np.testing.assert_allclose(o.to_matrix(o.from_euler(o.to_euler(q))), o.to_matrix(q), atol=1e-12)
    assert o.to_euler(q)[2] == 0


def test_matrix_product_and_inverse_agree_with_damask():
    a, b = RANDOM.as_quaternion(), OTHER.as_quaternion()
    np.testing.assert_allclose(o.to_matrix(a), RANDOM.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(o.multiply(a, b), (RANDOM * OTHER).as_quaternion(), atol=1e-12)
    np.testing.assert_allclose(o.inverse(a), (~RANDOM).as_quaternion(), atol=1e-12)


def test_a_rotation_vector_turns_the_frame():
    np.testing.assert_allclose(
        o.from_rotation_vector([0, 0, 0.5]), o.from_euler([28.6478898, 0, 0])
    )
    np.testing.assert_array_equal(o.from_rotation_vector([0, 0, 0]), [1, 0, 0, 0])


@pytest.mark.parametrize("lattice", ["cF", "cI", "hP"])
def test_symmetries_give_damask_s_equivalent_orientations(lattice):
    expected = damask.Orientation(RANDOM[0], lattice=lattice).equivalent.as_quaternion()
    found = o.multiply(symmetry_quaternions(lattice), RANDOM[0].as_quaternion())
    assert found.shape == expected.shape
    np.testing.assert_allclose(np.abs(expected @ found.T).max(axis=1), 1)
