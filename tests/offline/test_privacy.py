import os

from harness import run
from library import save
from sounds import song


def test_onnx_runtime_makes_no_id_for_this_computer_and_no_reports_to_send(tmp_path):
    """It keeps both in the user's cache."""
    plain = {name: os.environ[name] for name in ("PATH", "XDG_CACHE_HOME")} | {"HOME": str(tmp_path)}
    result = run("separate", save(tmp_path / "in.wav", song(0.2)), "-o", "stems", cwd=tmp_path, env=plain)
    assert result.returncode == 0, result.stderr
    assert not list(tmp_path.rglob("Microsoft"))
