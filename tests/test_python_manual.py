import re
import subprocess
import sys
from pathlib import Path

from tests.api.models import CALL


def test_the_examples_run_as_one_script(tmp_path):
    page = (Path(__file__).parents[1] / "docs/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    model, rest = "\n".join(examples).split("\nresult = ", 1)
    # Dask's workers import the script, so all but its definitions go under a guard.
    guarded = "".join(f"    {line}\n" for line in f"result = {rest}".splitlines())
    (tmp_path / "manual.py").write_text(f"{model}\nif __name__ == '__main__':\n{guarded}")
    done = subprocess.run(
        [sys.executable, "manual.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    mean, rmse, converged = done.stdout.split()[:3]
    assert converged == "True"
    assert abs(float(mean) - CALL) < 4 * float(rmse)
