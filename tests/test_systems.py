"""What differs between operating systems, tried against stand-ins for them."""

import ctypes
import types

from gpfin._base import blas_threads, memory


def test_a_memory_limit_is_found_at_any_level_of_either_kind_of_cgroup(tmp_path):
    limits = {
        "a/memory.max": 7,
        "a/b/memory.max": "max",
        "memory/c/memory.limit_in_bytes": 5,
        "d/memory.max": 1,
    }
    for name, limit in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{limit}\n")
    (tmp_path / "cgroup").write_text("3:cpu:/d\n2:memory:/c/gone\n0::/a/b\n")
    assert sorted(memory.cgroup_limits(tmp_path / "cgroup", tmp_path)) == [5, 7]
    assert memory.cgroup_limits(tmp_path / "absent", tmp_path) == []


def test_windows_is_asked_for_its_memory(monkeypatch):
    def fill(status):
        assert ctypes.c_uint32.from_buffer(status).value == ctypes.sizeof(status) == 64
        status[1:5] = [16, 9, 12, 8]  # Memory and what may be committed: in all, and still free.
        return 1

    system = types.SimpleNamespace(kernel32=types.SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", system, raising=False)
    monkeypatch.setattr(memory, "sys", types.SimpleNamespace(platform="win32"))
    assert memory.memory_limit() == 12


def test_a_blas_that_cannot_be_asked_leaves_the_threads_to_its_variable(monkeypatch):
    monkeypatch.setattr(blas_threads, "libraries", list)
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    assert blas_threads.limit() == 8
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "3")
    assert blas_threads.limit() == 3
