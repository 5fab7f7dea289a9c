import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def output_of(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_audio_thread_is_sound_and_allocates_nothing(tmp_path):
    package = tmp_path / "rt_hpss"
    for folder, copy in (("rt_hpss", ""), ("plugins", "plugins"), ("dictionaries", "dictionaries")):
        shutil.copytree(ROOT / folder, package / copy, ignore=shutil.ignore_patterns("*.so"))
    flags = [*(package / "native/compile_flags.txt").read_text().split(), "-O1", "-Werror", *SANITIZERS]
    # Code that this processor cannot run would only take time to compile.
    flags.append(f"-DHPSS_AVX512={int('avx512' in Path('/proc/cpuinfo').read_text())}")
    compiler = ["gcc", *flags, "-shared", "-fPIC", f"-I{package / 'native'}"]
    for folder in {package / "native", *(source.parent for source in package.glob("plugins/*/*.c"))}:
        output_of(*compiler, *folder.glob("*.c"), "-lm", "-o", folder / "native.so")
    output_of(*compiler, HERE / "watch.c", "-o", tmp_path / "watch.so")

    surroundings = {
        "LD_PRELOAD": output_of("gcc", "-print-file-name=libasan.so").strip(),
        "ASAN_OPTIONS": "detect_leaks=0",  # Python leaks on purpose as it exits
        "PYTHONPATH": str(tmp_path),
    }
    command = [sys.executable, HERE / "workout.py", tmp_path / "watch.so"]
    result = subprocess.run(command, env=os.environ | surroundings, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-4000:]
    assert f"ran {package}" in result.stdout
