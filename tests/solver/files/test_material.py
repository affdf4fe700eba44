import re

import numpy as np
import pytest

from amimc.core.errors import InputError
from amimc.solver.files.package import import_damask

FIRST = "[0.20840419638194774, 0.3197301994148944, -0.7485486024027984, 0.5422317588940393]"


def test_materials_are_those_that_the_damask_package_reads(edited, tmp_path):
    materials = edited().materials
    entries = import_damask().ConfigMaterial.load(tmp_path / "material.yaml")["material"]
    np.testing.assert_allclose(materials.orientation, [e["constituents"][0]["O"] for e in entries])
    assert [(phase.name, phase.lattice) for phase in materials.phases] == [("ti", "hP")]
    assert materials.phase.tolist() == [0] * len(entries)


def test_what_does_not_change_the_physics_is_accepted(edited):
    materials = edited(
        "material.yaml",
        ("{type: pass}", "{type: Pass, output: [F]}\n    thermal: {type: pass}"),
        ("phase:\n", "phase:\n  unused: {lattice: tI}\n"),
        ("- phase: ti", "- phase: Ti"),
        (FIRST, "[0.707, 0, 0, 0.707]\n    V_e: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]"),
    ).materials
    assert len(materials.phases) == 1
    np.testing.assert_allclose(materials.orientation[0], [0.5**0.5, 0, 0, 0.5**0.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (FIRST, "[10, 20, 30]", "material[0].constituents[0].O: must be a quaternion of four"),
        (FIRST, "[1, 1, 0, 0]", "O: must be a quaternion of length 1, not 1.414"),
        ("v: 1.0", "v: 0.5", "constituents[0].v: must be 1"),
        ("v: 1.0", "v: 1\n    V_e: [[1.1, 0, 0], [0, 1, 0], [0, 0, 1]]", "V_e: an initial elastic"),
        ("v: 1.0", "v: 0.5\n  - {phase: ti, v: 0.5, O: [1, 0, 0, 0]}", "only one constituent"),
        ("- phase: ti", "- phase: tin", "phase: unknown value 'tin'; did you mean 'ti'?"),
        ("homogenization: SX", "homogenization: Taylor", "material[0].homogenization"),
        ("N_constituents: 1", "N_constituents: 2", "SX.N_constituents"),
        ("type: pass", "type: RGC", "RGC is not supported"),
        ("{type: pass}", "{type: pass}\n    damage: {type: pass}", "SX.damage"),
        ("C_12: 90000000000.0", "C_12: 9e11", "phase.ti.mechanical.elastic"),
    ],
)
def test_faults_are_named(edited, old, new, message):
    with pytest.raises(InputError, match=rf"material\.yaml: .*{re.escape(message)}"):
        edited("material.yaml", (old, new))


def test_a_grain_with_no_material_is_refused(edited, tmp_path):
    edited()
    text = (tmp_path / "material.yaml").read_text()
    after_two = "- constituents:" + text.split("- constituents:", 3)[3]
    with pytest.raises(
        InputError, match=r"no entry for material 82 of .*geom\.vti: it lists 0 to 1"
    ):
        edited("material.yaml", (after_two, ""))
