import numpy as np

from amimc.solver.damask.log import Progress


def iteration(stretch, stress):
    return f"""
 deformation gradient aim       =
    {stretch:.7f}    0.0000010    0.0000000
    0.0000000    0.9998000   -0.0000000
    0.0000000    0.0000000    0.9998000

 Piola--Kirchhoff stress       / MPa =
      {stress}        -0.5000         0.0000
       0.0000         0.0000         0.0000
       0.0000         0.0000         0.0000
"""


def test_increments_are_read_as_they_end(tmp_path):
    text = iteration(1.1, "9.0000") + "cutting back" + iteration(1.0005, "59.0368")
    text += (
        " increment 1 converged\n ###\n"
        + iteration(1.001, "*******")
        + " increment 2 converged\n ###\n"
    )
    text += iteration(1.0015, "170.0000") + " increment 3 converged\n ###\n"
    log, rows = tmp_path / "log", []
    progress = Progress(log)
    for length in (*range(0, len(text), 13), len(text)):
        log.write_text(text[:length])
        rows += progress.advance()
    ((F, P),) = rows
    np.testing.assert_allclose(F[:2], [1.0005, 1e-6])
    np.testing.assert_allclose(P[:2], [59.0368e6, -0.5e6])
    assert (progress.iterations, progress.cutbacks) == (4, 1)
