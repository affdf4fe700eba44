"""The ``load`` section."""

from typing import Annotated, Literal

from pydantic import Field

from amimc.campaign.sections.values import Strain
from amimc.inputs.sections import Section, measured, one_of
from amimc.microstructure.grains import Vector

AXES = ("x", "y", "z")
AxisName = Annotated[Literal["x", "y", "z"], one_of(AXES)]


def axis_vector(name: str) -> Vector:
    """The unit vector along x, y or z."""
    return float(name == "x"), float(name == "y"), float(name == "z")


class LoadSection(Section):
    """Uniaxial tension at a constant rate, with free sides."""

    direction: AxisName = "x"
    rate: Annotated[float, Field(gt=0), measured("rate")] = Field(
        1e-3, description="The rate of the axial entry of F, per second."
    )
    max_strain: Strain = Field(0.02, description="A sample that has not yielded by then fails.")
    strain_step: Strain = Field(
        5e-4, description="The axial strain of an increment, unless fidelity has a ladder of them."
    )
