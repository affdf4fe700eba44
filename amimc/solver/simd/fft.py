"""The Fourier transform of real 3D fields, sixteen lines at a time.

A pass transforms the lines along one axis. It copies sixteen of them into lanes, where every
operation is a plain vector instruction, and stores them with that axis slowest:

    [x][y][z] real  →  [kx][y][z]  →  [kz][kx][y]  →  [ky][kz][kx],    0 ≤ kx ≤ x / 2

The way back undoes the passes in turn. Real and imaginary parts lie in two separate planes.
FFTW, with the estimated plans that make a sample reproducible, takes up to twice as long where the
edges are powers of two, and eight times as long on 29³.
"""

from typing import NamedTuple

import numpy as np

from amimc.core.arrays import Labels, Singles
from amimc.core.jit import inlined, kernel
from amimc.solver.simd.lanes import WIDTH, Lanes, first_lanes, lanes, where
from amimc.solver.simd.rows import (
    Rows,
    aligned_zeros,
    padded,
    prefetch,
    rows_at,
    scratch,
    shifted,
    transpose,
)

Complex = tuple[Lanes, Lanes]


class Plan(NamedTuple):
    """What the transforms of a grid need.

    Attributes:
        cells: The grid's three counts.
        roots: Shape (3, longest axis, 2). The n-th roots of unity exp(-2πi k/n) of each axis.
        work: A row for each field. A call uses that of its first.
        plane: The room for the real parts of a spectrum, and for the imaginary ones after them.
        room: The same in the two spectra of `work`, where sixteen lines may overhang.
    """

    cells: Labels
    roots: Singles
    work: Singles
    plane: int
    room: int


def plan(cells: tuple[int, ...], fields: int) -> Plan:
    """The plan for so many fields. Each needs room for two more rows than its voxels fill."""
    longest, size = max(cells), (cells[0] // 2 + 1) * cells[1] * cells[2]
    roots = np.exp(-2j * np.pi * np.arange(longest) / np.array(cells)[:, None]).astype(np.complex64)
    room = padded(size + WIDTH * (longest + 2))
    work = aligned_zeros(fields, 4 * (room + WIDTH * (longest + WIDTH + 2)))
    pairs = roots.view(np.float32).reshape(3, longest, 2)
    return Plan(np.array(cells, np.int32), pairs, work, padded(size), room)


@inlined
def _get(line: Rows, k: int) -> Complex:
    return line[2 * k], line[2 * k + 1]


@inlined
def _put(line: Rows, k: int, re: Lanes, im: Lanes) -> None:
    line[2 * k], line[2 * k + 1] = re, im


@inlined
def _put_turned(line: Rows, k: int, re: Lanes, im: Lanes, root: Complex) -> None:
    _put(line, k, re * root[0] - im * root[1], re * root[1] + im * root[0])


@inlined
def _root(roots: Singles, axis: int, k: int) -> Complex:
    return lanes(roots[axis, np.uint32(k), 0]), lanes(roots[axis, np.uint32(k), 1])


@inlined
def _split_in_four(x: Rows, y: Rows, roots: Singles, axis: int, n: int, done: int) -> None:
    quarter = n >> 2
    for p in range(0, quarter, done):
        w1, w2, w3 = _root(roots, axis, p), _root(roots, axis, 2 * p), _root(roots, axis, 3 * p)
        for k in range(p, p + done):
            (ar, ai), (br, bi) = _get(x, k), _get(x, k + quarter)
            (cr, ci), (dr, di) = _get(x, k + 2 * quarter), _get(x, k + 3 * quarter)
            ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
            br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
            out = k + 3 * p
            _put(y, out, ar + br, ai + bi)
            _put_turned(y, out + done, cr + di, ci - dr, w1)
            _put_turned(y, out + 2 * done, ar - br, ai - bi, w2)
            _put_turned(y, out + 3 * done, cr - di, ci + dr, w3)


@inlined
def _split_in_two(x: Rows, y: Rows, roots: Singles, axis: int, n: int, done: int) -> None:
    for p in range(0, n >> 1, done):
        w = _root(roots, axis, p)
        for k in range(p, p + done):
            (ar, ai), (br, bi) = _get(x, k), _get(x, k + (n >> 1))
            _put(y, k + p, ar + br, ai + bi)
            _put_turned(y, k + p + done, ar - br, ai - bi, w)


@inlined
def _sum_directly(x: Rows, y: Rows, roots: Singles, axis: int, n: int, done: int) -> None:
    """Transforms of odd length. Terms j and -j share their cosines and sines, as results do."""
    for first in range(done):
        for j in range(done, (n + 1) >> 1, done):
            (ar, ai), (br, bi) = _get(x, first + j), _get(x, first + n - j)
            _put(x, first + j, ar + br, ai + bi)
            _put(x, first + n - j, ar - br, ai - bi)
        for k in range((n // done + 1) >> 1):
            (ar, ai), br, bi, angle = _get(x, first), lanes(0.0), lanes(0.0), 0
            for j in range(done, (n + 1) >> 1, done):
                angle += k * done - (n if angle + k * done >= n else 0)
                cosine, sine = _root(roots, axis, angle)
                (ur, ui), (vr, vi) = _get(x, first + j), _get(x, first + n - j)
                ar, ai, br, bi = ar + cosine * ur, ai + cosine * ui, br + sine * vr, bi + sine * vi
            _put(y, first + k * done, ar - bi, ai + br)
            _put(y, first + (n - k * done if k else 0), ar + bi, ai - br)


@inlined
def _transformed(x: Rows, y: Rows, roots: Singles, axis: int, n: int) -> tuple[Rows, Rows]:
    """Stockham's algorithm on a line `x`, with `y` as its spare. Returns the result and the spare.

    Each stage leaves `done` interleaved transforms of length n / `done` to do.
    """
    done, left = 1, n
    while left > 1:
        if left & 3 == 0:
            _split_in_four(x, y, roots, axis, n, done)
            done, left = 4 * done, left >> 2
        elif left & 1 == 0:
            _split_in_two(x, y, roots, axis, n, done)
            done, left = 2 * done, left >> 1
        else:
            _sum_directly(x, y, roots, axis, n, done)
            left = 1
        x, y = y, x
    return x, y


@inlined
def _read_columns(line: Rows, source: Rows, n: int, stride: int, count: int) -> None:
    """Every other row of `line` from `count` columns, whose entries are `stride` apart."""
    valid = first_lanes(count)
    for k in range(n):
        row = shifted(source, k * stride)
        line[2 * k] = where(valid, row[0], 0.0)
        prefetch(row + 2)


@inlined
def _write_columns(line: Rows, target: Rows, n: int, stride: int, count: int) -> None:
    valid = first_lanes(count)
    for k in range(n):
        row = shifted(target, k * stride)
        row[0] = where(valid, line[2 * k], row[0])
        prefetch(row + 2)


@inlined
def _copy_across(source: Rows, stride: int, target: Rows, target_stride: int) -> None:
    """Copy a square of sixteen rows, transposed."""
    square = scratch(WIDTH)
    for k in range(WIDTH):
        square[k] = shifted(source, k * stride)[0]
    transpose(square)
    for k in range(WIDTH):
        shifted(target, k * target_stride)[0] = square[k]


@inlined
def _separate(line: Rows, pair: Rows, n: int, apart: int) -> None:
    """The half spectra of a and of b, `apart` rows apart in `pair`, from the spectrum of a + ib."""
    for k in range((n >> 1) + 1):
        (pr, pi), (qr, qi) = _get(line, k), _get(line, n - k if k else 0)
        _put(pair, k, 0.5 * (pr + qr), 0.5 * (pi - qi))
        _put(pair + apart, k, 0.5 * (pi + qi), 0.5 * (qr - pr))


@inlined
def _join(line: Rows, pair: Rows, n: int, apart: int) -> None:
    """The inverse of `_separate`, reversed: its transform is then a + ib."""
    for k in range((n >> 1) + 1):
        (ar, ai), (br, bi), mirror = _get(pair, k), _get(pair + apart, k), n - k if k else 0
        if k == mirror:
            ai = bi = lanes(0.0)
        _put(line, mirror, ar - bi, ai + br)
        _put(line, k, ar + bi, br - ai)


@inlined
def _real_pass(p: Plan, field: Rows, half: Rows, x: Rows, y: Rows, forward: bool) -> None:
    """Along x. Two sets of real lines, a and b, are the two parts of one complex transform."""
    n, columns = np.intp(p.cells[0]), np.intp(p.cells[1]) * p.cells[2]
    kept = (n >> 1) + 1
    for column in range(0, columns, 2 * WIDTH):
        for k in range(2):
            start = column + k * WIDTH
            if forward:
                _read_columns(x + k, shifted(field, start), n, columns, columns - start)
            for part in range(0 if forward else 2):
                source = shifted(half, part * p.room + start)
                _read_columns(y + (2 * kept * k + part), source, kept, columns, columns - start)
        if not forward:
            _join(x, y, n, 2 * kept)
        line, pair = _transformed(x, y, p.roots, 0, n)
        if forward:
            _separate(line, pair, n, 2 * kept)
        for k in range(2):
            start = column + k * WIDTH
            if not forward:
                _write_columns(line + k, shifted(field, start), n, columns, columns - start)
            for part in range(2 if forward else 0):
                target = shifted(half, part * p.room + start)
                _write_columns(pair + (2 * kept * k + part), target, kept, columns, columns - start)


@inlined
def _complex_pass(
    p: Plan, axis: int, across: Rows, down: Rows, plane: int, x: Rows, y: Rows, forward: bool
) -> None:
    """From an array with the axis fastest to one with it slowest, or back.

    The inverse transform is the forward one with the real and imaginary parts exchanged. A line
    that is written `across` overhangs into later ones, so its squares are written last to first.
    """
    n = np.intp(p.cells[axis])
    columns = np.intp((p.cells[0] >> 1) + 1) * p.cells[3 - axis]
    for column in range(0, columns, WIDTH):
        count = columns - column
        for part in range(2):
            if forward:
                for k in range(0, n, WIDTH):
                    source = shifted(across, part * p.room + column * n + k)
                    _copy_across(source, n, x + (2 * k + part), 2 * WIDTH)
            else:
                source = shifted(down, part * plane + column)
                _read_columns(x + (1 - part), source, n, columns, count)
        line, _ = _transformed(x, y, p.roots, axis, n)
        for part in range(2):
            if forward:
                _write_columns(line + part, shifted(down, part * plane + column), n, columns, count)
            else:
                for k in range((n - 1) & -WIDTH, -1, -WIDTH):
                    target = shifted(across, part * p.room + column * n + k)
                    _copy_across(line + (2 * k + 1 - part), 2 * WIDTH, target, n)


@kernel
def transform(
    p: Plan, fields: Singles, spectra: Singles, forward: bool, first: int, last: int
) -> None:
    """Transform the rows `first` to `last` of `fields` into those of `spectra`, or back, unscaled.

    A spectrum starts with a row of lanes whose first number is that of the zero frequency. The two
    planes follow, and a spare row.
    """
    one = rows_at(p.work, first * p.work.shape[1])
    two, x = shifted(one, 2 * p.room), shifted(one, 4 * p.room)
    y = x + (2 * (p.roots.shape[1] + WIDTH) + 5)  # Rows 4 kB apart would share cache sets.
    for k in range(first, last):
        field = rows_at(fields, k * fields.shape[1])
        spectrum = rows_at(spectra, k * spectra.shape[1] + WIDTH)
        if not forward:
            spectra[k, WIDTH] = spectra[k, 0]
        for turn in range(3):
            stage = turn if forward else 2 - turn
            if stage == 0:
                _real_pass(p, field, one, x, y, forward)
            else:
                across, down = (one, two) if stage == 1 else (two, spectrum)
                plane = p.room if stage == 1 else p.plane
                _complex_pass(p, 3 - stage, across, down, plane, x, y, forward)
        spectra[k, 0] = spectra[k, WIDTH]
