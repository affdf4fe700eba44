"""What a plastic law provides. Each law is one module of `amimc.solver.laws`, named by its type.

A law shears the crystal on fixed systems, Lp = Σ γ̇ P, and carries a state of any size. Its module
defines ``read(plastic: Parameters, crystal: Crystal) -> Law`` and the kernel parts that end this
module, with their signatures; a part that it leaves out does nothing.
Their argument `law` is the record that `Law.build` packs, and they work on lanes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from amimc.core.arrays import Floats, Records
from amimc.core.discovery import member
from amimc.core.jit import chosen
from amimc.solver.simd.lanes import Lanes, lanes
from amimc.solver.simd.rows import Rows
from amimc.solver.simd.tensors import Voigt

if TYPE_CHECKING:
    from amimc.solver.material.elasticity import Crystal

Record: TypeAlias = Any

LAWS_PACKAGE = "amimc.solver.laws"
MAX_SYSTEMS = 64
"""The extent of a record's vectors and matrices. It is fixed so that one compiled kernel serves
every phase of a law."""
NEGLIGIBLE_SLIP = 1e-6
"""A system is left out of a step while its slip is below this share of the elastic strain."""


class Point(NamedTuple):
    """The working rows of a block of voxels during a step.

    Attributes:
        start: The state at the step's start, followed by the law's carried rows.
        state: The present guess of the state at the step's end.
        derived: What `prepare` derives from that guess.
        compliance: A symmetric 6×6 matrix: the crystal's, unless `prepare` changes it.
        tau: Each system's resolved shear stress.
        rate: Each system's shear rate.
        slope: The derivative of that rate by the resolved shear stress. As many rows again follow
            for `non_schmid`.
        upcoming: The next block, which the solver loads while it works on this one.
        dt: The step's length.
    """

    start: Rows
    state: Rows
    derived: Rows
    compliance: Rows
    tau: Rows
    rate: Rows
    slope: Rows
    upcoming: Rows
    dt: Any


@dataclass(frozen=True, eq=False)
class Law:
    """A plastic law with a phase's parameters.

    Attributes:
        name: The law's type.
        record: The parameters, as an array of one record.
        initial: The initial value of each row of the state, then of each carried row.
        couple: For a law that passes something between voxels: takes the phase's
            `spectral.region.Region` and gives None, or a function to call before each increment
            with its length. That writes carried rows, and returns False to ask for a shorter
            increment, which it may not get.
        abrupt: Its hardening may end within a step, which then needs to be short.
    """

    name: str
    record: Records
    initial: Floats
    couple: Callable[[Any], Callable[[float], bool] | None] | None = None
    abrupt: bool = False

    @property
    def state_rows(self) -> int:
        """The number of rows that `evolve` integrates."""
        return int(self.record[0]["state_rows"])

    @classmethod
    def build(
        cls,
        name: str,
        crystal: "Crystal",
        schmid: Floats,
        *,
        initial: ArrayLike = (),
        floor: ArrayLike = (),
        derived_rows: int = 0,
        sharpness: float = 1.0,
        hardening: float = np.inf,
        leverage: float = 1.0,
        couple: Callable[[Any], Callable[[float], bool] | None] | None = None,
        abrupt: bool = False,
        **fields: ArrayLike,
    ) -> "Law":
        """Pack a law's parameters.

        Args:
            name: The law's type.
            crystal: The phase's lattice and stiffness.
            schmid: Shape (systems, 3, 3). Each system's P.
            initial: See `Law`.
            floor: For each row of the state, the size below which its error is taken absolutely
                instead of relatively. Rows of `initial` beyond these are carried: only `settle`
                and `couple` write them.
            derived_rows: The length of `Point.derived`.
            sharpness: The rate exponent d ln γ̇ / d ln τ, which sets Newton's tolerance.
            hardening: A bound on the relative change of the flow stress per unit of shear. While
                it shows that the guess of the state holds, `evolve` is not called.
            leverage: The relative error of the stress that a relative gap between the state and
                its target leaves. The state is iterated until that is within the tolerance.
            couple: See `Law`.
            abrupt: See `Law`.
            **fields: The law's own numbers, vectors and matrices, as int32 or float32.
        """
        initial, floor = np.asarray(initial, dtype=float), np.asarray(floor, dtype=float)
        projector = voigt_projector(schmid)
        i, j = np.tril_indices(6)
        shared = {
            "systems": len(schmid),
            "state_rows": len(floor),
            "carried_rows": len(initial) - len(floor),
            "derived_rows": derived_rows,
            "sharpness": float(sharpness),
            "hardening": float(hardening),
            "leverage": float(leverage),
            "schmid": schmid.reshape(-1, 9),
            "projector": projector,
            "projector_square": projector[:, i] * projector[:, j],
            "compliance": np.linalg.inv(crystal.stiffness)[i, j],
            "floor": np.pad(floor, (0, 12 * MAX_SYSTEMS - len(floor))),
        }
        return cls(name, _pack({name: 0, **shared, **fields}), initial, couple, abrupt)


def voigt_projector(tensors: Floats) -> Floats:
    """Shape (n, 6). The rows whose product with a stress in Voigt's order is S : each tensor."""
    both = tensors + tensors.transpose(0, 2, 1)
    return np.asarray(both[:, [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]] * [0.5, 0.5, 0.5, 1, 1, 1])


def _pack(fields: dict[str, Any]) -> Records:
    arrays = {name: np.asarray(value) for name, value in fields.items()}
    layout = [
        (name, "f4" if a.dtype.kind == "f" else "i4", tuple(max(n, MAX_SYSTEMS) for n in a.shape))
        for name, a in arrays.items()
    ]
    record = np.zeros(1, np.dtype(layout, align=True))
    for name, array in arrays.items():
        corner: Any = (0, *map(slice, array.shape))
        record[name][corner] = array
    return record


def _part(default: Callable[..., Any]) -> Any:
    """In a kernel, calls the part of this name of the law that the record's first field names."""
    name = default.__name__
    return chosen(
        default, lambda law: getattr(member(LAWS_PACKAGE, law.dtype.names[0]), name, None)
    )


def unless_field(field: str, other: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Decorates a part of a kernel, which `other` replaces for a record that has this field.

    So an option costs the phases that do without it neither time nor compilation.
    """
    return lambda usual: chosen(usual, lambda law: other if field in law.dtype.names else None)


@_part
def prepare(law: Record, point: Point) -> None:
    """Fill `point.derived`, and `point.compliance` if it varies, from `point.state`."""


@_part
def glide(law: Record, point: Point, system: int, tau: Lanes) -> tuple[Lanes, Lanes]:
    """A system's shear rate in Lp, and its derivative by `tau`, which must not be negative.

    The rates of the systems before it are in `point.rate`.
    """
    return lanes(0.0), lanes(0.0)


@_part
def back_stress(law: Record, point: Point, system: int) -> Lanes:
    """The resolved stress at which a system's slip changes its sense."""
    return lanes(0.0)


@_part
def flow(law: Record, point: Point, stress: Voigt, slip: Rows, jacobian: Rows) -> None:
    """For flow on no fixed systems: add Δt Lp to `slip`, and its derivative to `jacobian`.

    They are a 3×3 matrix, and the symmetric 6×6 one that takes a stress to a strain.
    """


@_part
def swelling(law: Record, point: Point) -> Lanes:
    """λ of an inelastic dilatation F = Fe λ Fp, at the present guess of the state.

    A law that has one puts its rate into the trace of Lp, and has the field ``dilatant``.
    """
    return lanes(1.0)


@_part
def evolve(law: Record, point: Point, stress: Voigt, dt: float, target: Rows) -> None:
    """Write the state that backward Euler gives from `point.start`, at the present rates.

    The solver iterates until `point.state` equals this target.
    """


@_part
def settle(law: Record, point: Point, stress: Voigt) -> None:
    """After a finished step, change `point.start`, which now holds the new state."""
