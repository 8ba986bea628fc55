import re
import shutil
from pathlib import Path

from popsim_gui.core import jit
from popsim_gui.core.engine.kernels.adaptive import integrate

CORE = Path(jit.__file__).parent


def test_the_stamp_changes_with_any_source_that_kernels_are_made_from(tmp_path, monkeypatch):
    core = shutil.copytree(CORE, tmp_path / "core", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(jit, "__file__", str(core / "jit.py"))
    compiled = re.compile(r"^@(kernel|subroutine|inlined)$", re.MULTILINE)
    sources = {path for path in core.rglob("*.py") if compiled.search(path.read_text("utf-8"))}
    assert sources
    for path in list(sources):
        for module in re.findall(r"from popsim_gui\.core\.(\S+) import", path.read_text("utf-8")):
            sources.add(core / f"{module.replace('.', '/')}.py")
    sources -= {core / "arrays.py"}  # annotations only
    sources |= {core / "language" / "limits.py"}  # the sizes of the records

    for path in sources:
        before = jit._source_stamp.__wrapped__()
        path.write_bytes(path.read_bytes() + b"\n")
        assert jit._source_stamp.__wrapped__() != before, path.name


def test_kernels_are_cached_under_that_stamp():
    assert integrate._cache._impl.locator.get_source_stamp() == jit._source_stamp()
