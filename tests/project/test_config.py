"""rcg.show_config tells the truth about this build and its surroundings."""

import sys
from pathlib import Path

import pytest
import threadpoolctl

import rcg
from rcg._kernels import dispatch
from rcg._runtime import parallel


@pytest.fixture
def shown(capsys):
    def show():
        rcg.show_config()
        rows = (line.split(":", 1) for line in capsys.readouterr().out.splitlines())
        return {label: text.strip() for label, text in rows}

    return show


def test_the_version_and_the_kernels_in_use(shown):
    previous = dispatch.use_instruction_set("portable")
    try:
        assert shown()["Instruction set"] == "portable"
    finally:
        dispatch.use_instruction_set(previous)
    assert shown()["Instruction set"] == previous
    assert shown()["rcg"] == rcg.__version__


def test_openmp_is_claimed_only_by_a_module_that_calls_it(shown):
    calls_openmp = b"omp_get_num_procs" in Path(parallel.__file__).read_bytes()
    assert (shown()["OpenMP"] == "yes") == calls_openmp


def test_the_threads_follow_a_limit(shown):
    with threadpoolctl.threadpool_limits(1):
        rows = shown()
    assert rows["Threads"] == "1"
    assert "threads: 1," in rows["BLAS"] or "Accelerate" in rows["BLAS"]


def test_libraries_are_found_without_being_imported(shown, tmp_path, monkeypatch):
    (tmp_path / "torch.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "torch", raising=False)
    monkeypatch.setitem(sys.modules, "pymetis", None)
    rows = shown()
    assert "torch" in rows["Found"]
    assert "pymetis" in rows["Not found"]
