"""The finite-strain response of a phase's voxels to an increment of the deformation gradient.

Each block keeps Fe and Fp⁻¹, and the elastic strain apart from them: it is advanced by increments,
so that single precision resolves it however large the rotations grow.
"""

import numpy as np

from amimc.core.arrays import Labels, Records, Singles
from amimc.core.jit import inlined, kernel
from amimc.solver.law import Point, Record, settle, swelling, unless_field
from amimc.solver.material import shortcuts
from amimc.solver.material.plastic_step import Step, plastic_step
from amimc.solver.simd.functions import whole_power
from amimc.solver.simd.lanes import WIDTH, Lanes, anywhere, lanes, where
from amimc.solver.simd.rows import (
    FLUSH_SUBNORMALS,
    Rows,
    copy_rows,
    float_mode,
    gather,
    prefetch,
    rows_at,
    scatter,
    scratch,
)
from amimc.solver.simd.tensors import (
    Matrix,
    Voigt,
    along6,
    apply6,
    determinant,
    inner,
    plus,
    read_matrix,
    read_voigt,
    scaled6,
    strain_of_product,
    stress_matrix,
    times,
    times_transposed,
    transposed,
    write_matrix,
    write_voigt,
)

# The rows of a block. First the guesses for the increment's end: S, the |L| that the guessed state
# goes with, 1 if they solve the last change of F, and that state. Then the history, which holds at
# the increment's start.
STRESS_GUESS, SLIP_GUESS, SOLVED, STATE_GUESS = 0, 6, 7, 8
# The rows of the history: Fe, Fp⁻¹, the elastic strain, S, and the state with the carried rows.
FE, INVERSE_FP, STRAIN, STRESS, STATE = 0, 9, 18, 24, 30

# The rows of the sums over time, which end with the signed slip of each system.
DISSIPATED, ACCUMULATED, SLIP = range(3)

MAX_SUBSTEPS = 64


@inlined
def _no_correction(law: Record, slip: Matrix) -> Lanes:
    return lanes(0.0)


@unless_field("dilatant", _no_correction)
def _volume_correction(law: Record, slip: Matrix) -> Lanes:
    """det(I - L)^(-1/3) - 1, by which Fp keeps its volume."""
    trace = slip[0][0] + slip[1][1] + slip[2][2]
    growth = 0.5 * (trace * trace - inner(slip, transposed(slip))) - trace - determinant(slip)
    return growth * (growth * (2 / 9) - 1 / 3)


@inlined
def _finish_step(
    law: Record, point: Point, history: Rows, fe: Matrix, g: Matrix, stress: Voigt, slip: Matrix
) -> None:
    """Make the end of a step the start of the next."""
    stretch = _volume_correction(law, slip)
    write_matrix(history + FE, plus(fe, stretch, fe))
    write_matrix(history + INVERSE_FP, plus(g, stretch, g))
    strain, dilation = apply6(point.compliance, stress), stretch * (2 + stretch)
    write_voigt(history + STRAIN, along6(strain, dilation, strain))
    for axis in range(3):
        history[STRAIN + axis] = history[STRAIN + axis] + 0.5 * dilation
    write_voigt(history + STRESS, stress)
    copy_rows(point.start, point.state, law.state_rows)
    settle(law, point, stress)


@inlined
def _tally(point: Point, step: Step, twice_mean_stress: Voigt, slip: Matrix) -> None:
    """Add a finished step to the sums that an observer sees."""
    sums = step.sums
    if step.summed_rows:
        work = 0.5 * inner(stress_matrix(twice_mean_stress), slip)
        sums[DISSIPATED] = sums[DISSIPATED] + work
    for system in range(step.summed_rows - SLIP):
        shear = point.dt * point.rate[system]
        sums[SLIP + system] = sums[SLIP + system] + shear
        sums[ACCUMULATED] = sums[ACCUMULATED] + abs(shear)


@inlined
def _guess_next(law: Record, block: Rows, history: Rows, before: Rows, ahead: float) -> None:
    """Extrapolate the stress and the state by `ahead` times their change since `before`."""
    for k in range(6):
        block[STRESS_GUESS + k] = history[STRESS + k] + ahead * (history[STRESS + k] - before[k])
    block[SLIP_GUESS] = ahead * block[SLIP_GUESS]
    for row in range(law.state_rows):
        now = history[STATE + row]
        guess = now + ahead * (now - before[6 + row])
        block[STATE_GUESS + row] = where(guess * now > 0.5 * now * now, guess, now)


@inlined
def _forget_guesses(law: Record, block: Rows, history: Rows) -> None:
    copy_rows(block + STRESS_GUESS, history + STRESS, 6)
    copy_rows(block + STATE_GUESS, history + STATE, law.state_rows)
    block[SLIP_GUESS] = block[SOLVED] = 0.0


@unless_field(shortcuts.FIELD, shortcuts.begin)
def _begin(law: Record, derived: Rows, dt: float) -> bool:
    """Before all blocks. Returns whether a commit may take the last iteration's stress as it is."""
    return False


@inlined
def _prefetch_fields(change: Singles, piola: Singles, voxel: int) -> None:
    for k in range(9):
        prefetch(rows_at(change, k * change.shape[1] + voxel))
        prefetch(rows_at(piola, k * piola.shape[1] + voxel))


@inlined
def _integrate(
    law: Record, point: Point, block: Rows, change: Matrix, step: Step, substeps: int, finish: bool
) -> tuple[Matrix, bool]:
    """Take an increment in equal substeps. The history advances with each that is finished.

    Returns:
        The first Piola-Kirchhoff stress, and whether every substep converged.
    """
    history, share = point.start + -STATE, np.float32(1 / substeps)
    for row in range(step.summed_rows):
        step.sums[row] = 0.0
    change = plus(change, share - np.float32(1), change)
    piola, converged = change, True
    for _ in range(substeps):
        fe, g = read_matrix(history + FE), read_matrix(history + INVERSE_FP)
        stretching = times(change, g)
        growth = strain_of_product(plus(fe, 0.5, stretching), stretching)
        trial = along6(read_voigt(history + STRAIN), 1.0, growth)
        assumed = lanes(np.nan) if finish else block[SLIP_GUESS]
        guess = read_voigt(block + STRESS_GUESS)
        solved = step.trusting and anywhere(block[SOLVED] > 0)
        stress, slip, assumed, solved, converged = plastic_step(
            law, point, trial, guess, assumed, solved, step
        )
        if not converged:
            break
        write_voigt(block + STRESS_GUESS, stress)
        block[SLIP_GUESS], block[SOLVED] = assumed, 1.0 if solved else 0.0
        fe = plus(fe, 1.0, stretching)
        fe, g = plus(fe, -1.0, times(fe, slip)), plus(g, -1.0, times(g, slip))
        # DAMASK takes stress and strain on the lattice before it swells, each of which gives λ².
        scale = whole_power(swelling(law, point), 4)
        if not step.trusting:
            piola = times_transposed(times(fe, stress_matrix(scaled6(scale, stress))), g)
        if finish:
            _tally(
                point, step, scaled6(scale, along6(stress, 1.0, read_voigt(history + STRESS))), slip
            )
            _finish_step(law, point, history, fe, g, stress, slip)
    return piola, converged


@kernel
def respond(
    record: Records,
    blocks: Singles,
    sums: Singles,
    substeps: Labels,
    voxels: Labels,
    change: Singles,
    piola: Singles,
    dt: float,
    tolerance: float,
    commit: bool,
    ahead: float,
    first: int,
    last: int,
) -> bool:
    """The stress that a change of the deformation gradient gives, in blocks `first` to `last`.

    A block that does not converge is rolled back and takes twice as many substeps.

    Args:
        record: The law's parameters.
        blocks: Shape (blocks, rows, WIDTH). The guesses are improved in place.
        sums: Shape (blocks, rows, WIDTH). A commit adds to them. Without an observer, no rows.
        substeps: Shape (blocks,). How many each block needs, or 0 where its guesses are void.
        voxels: Shape (blocks, WIDTH). The voxel of each lane.
        change: Shape (9, voxels). The increment of F.
        piola: Shape (9, voxels). Receives P.
        dt: The increment's length.
        tolerance: On the relative error of the stress and of the state.
        commit: Make the increment's end the start of the next.
        ahead: With `commit`, the share of this increment's change to expect in the next.
        first: The first block.
        last: One past the last block.

    Returns:
        False if some block does not converge even in `MAX_SUBSTEPS` substeps.
    """
    mode = float_mode(FLUSH_SUBNORMALS)
    law = record[0]
    history_rows = STATE + law.state_rows + law.carried_rows
    copy, before = scratch(history_rows), scratch(6 + law.state_rows)
    derived = scratch(law.derived_rows)
    trusted = _begin(law, derived, dt)
    work, summed = scratch(2 * law.state_rows), sums.shape[1] if commit else 0
    step = Step(np.float32(tolerance), work, scratch(summed), summed, commit and trusted)
    tau, rate, slope = scratch(law.systems), scratch(law.systems), scratch(2 * law.systems)
    compliance, matrix = scratch(21), scratch(9)
    for k in range(21):
        compliance[k] = law.compliance[k]
    converged = True
    for number in range(first, last):
        block = rows_at(blocks, number * blocks.shape[1] * WIDTH)
        history = block + STATE_GUESS + law.state_rows
        for k in range(9):
            matrix[k] = gather(change, k, voxels, number)
        _prefetch_fields(change, piola, voxels[number, WIDTH - 1] + 1)
        if commit:
            copy_rows(before, history + STRESS, 6 + law.state_rows)
        while True:
            if substeps[number] != 1:
                _forget_guesses(law, block, history)
            substeps[number] = max(substeps[number], 1)
            split, running = substeps[number] > 1, history
            if split:
                copy_rows(copy, history, history_rows)
                running = copy
            states = running + STATE, block + STATE_GUESS
            upcoming, length = block + blocks.shape[1], np.float32(dt / substeps[number])
            point = Point(*states, derived, compliance, tau, rate, slope, upcoming, length)
            stress, converged = _integrate(
                law, point, block, read_matrix(matrix), step, substeps[number], commit or split
            )
            if converged or substeps[number] >= MAX_SUBSTEPS:
                break
            substeps[number] *= 2
        if not converged:
            break
        if commit:
            if split:
                copy_rows(history, copy, history_rows)
                substeps[number] //= 2
            _guess_next(law, block, history, before, np.float32(ahead))
            total = rows_at(sums, number * summed * WIDTH)
            for row in range(summed):
                total[row] = total[row] + step.sums[row]
        else:
            write_matrix(matrix, stress)
            for k in range(9):
                scatter(piola, k, voxels, number, matrix[k])
    float_mode(mode)
    return converged
