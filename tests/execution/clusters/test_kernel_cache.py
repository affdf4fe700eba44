from tests.execution.clusters.support import start_script

WORKER = """
from amimc.core.jit import compiling, kernel

@kernel
def double(x):
    return 2 * x

print(flush=True)
input()
with compiling("", "double"):
    print(double(21), sum(double.stats.cache_misses.values()))
"""


def test_of_workers_that_start_together_one_compiles(tmp_path, monkeypatch):
    monkeypatch.setenv("AMIMC_CACHE", str(tmp_path / "cache"))
    workers = [start_script(tmp_path, WORKER) for _ in range(3)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        print(file=worker.stdin, flush=True)
    answers = sorted(worker.communicate()[0].strip() for worker in workers)
    assert answers == ["42 0", "42 0", "42 1"]
