import fcntl
import os

from amimc.core.jit import cache
from tests.execution.clusters.support import start_script

WORKER = """
from amimc.core.jit import compile_ahead, kernel

@kernel
def double(x):
    return 2 * x

print(flush=True)
input()
compile_ahead([(double, 0)])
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


def run_once(folder, prelude=""):
    text = f"import resource, sys\nsys.stderr = sys.stdout\n{prelude}\n{WORKER}"
    return start_script(folder, text).communicate("\n")[0]


def test_a_full_disk_only_keeps_kernels_from_being_saved(tmp_path, monkeypatch):
    monkeypatch.setenv("AMIMC_CACHE", str(tmp_path / "cache"))
    said = run_once(tmp_path, "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))")
    assert "42 1" in said
    assert "cannot be written: File too large" in said
    assert not list(tmp_path.rglob("*.kernel"))


def test_a_home_that_cannot_be_written_leaves_nothing_behind(tmp_path, monkeypatch):
    for name in ("AMIMC_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", os.devnull)  # Permissions would not stop root.
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    assert "42 1" in run_once(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


def test_processors_of_one_name_and_other_features_have_their_own_folders(monkeypatch):
    usual = cache.cache_folder.__wrapped__("core")
    monkeypatch.setattr(cache, "get_host_cpu_features", lambda: "-avx")
    assert cache.cache_folder.__wrapped__("core") != usual


def test_a_compiler_that_is_frozen_is_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setenv("AMIMC_CACHE", str(tmp_path))
    run_once(tmp_path)
    (kernel,) = tmp_path.rglob("*.kernel")
    kernel.unlink()
    with kernel.with_suffix(".lock").open("w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        said = run_once(tmp_path, "from amimc.core.jit import cache; cache.SILENT_SECONDS = 0.5")
    assert "42 1" in said
    assert "does not move" in said


def test_a_damaged_kernel_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("AMIMC_CACHE", str(tmp_path))
    run_once(tmp_path)
    (kernel,) = tmp_path.rglob("*.kernel")
    whole = kernel.stat().st_size
    kernel.write_bytes(kernel.read_bytes()[: whole // 2])
    assert "42 1" in run_once(tmp_path)
    assert kernel.stat().st_size > whole // 2
