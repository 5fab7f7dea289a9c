"""All the C, compiled for other systems by zig. On 64-bit ARM Linux it also runs, under qemu."""

import re
import subprocess

import numpy as np
from native.numeric import FLAGS, QEMU, ROOT, check_numbers, zig

SOURCES = sorted([*ROOT.glob("rt_hpss/*/*.c"), *ROOT.glob("plugins/*/*.c")])
PRODUCTS = [f"-I{ROOT / 'plugins/neural'}", ROOT / "tests/plugins/neural/products.c", "-o", "products"]


def test_installs_and_tests_use_one_release_of_zig():
    (pin,) = set(re.findall(r'"(ziglang[^;"]*)', (ROOT / "pyproject.toml").read_text()))
    assert "==" in pin


def test_it_compiles_and_links_for_macos(tmp_path):
    zig(tmp_path, "aarch64-macos", "-O0", "-fno-sanitize=all", "-shared", *SOURCES, "-o", "all.dylib")
    assert (tmp_path / "all.dylib").read_bytes()[:8] == bytes.fromhex("cffaedfe0c000001")  # Mach-O, ARM64


def test_it_compiles_for_windows(tmp_path):
    """Objects only: to link, zig would first spend a minute on building the C runtime."""
    for number, source in enumerate(SOURCES):
        zig(tmp_path, "x86_64-windows-gnu", "-O0", "-c", source, "-o", f"{number}.obj")
    objects = b"".join(path.read_bytes() for path in tmp_path.glob("*.obj"))
    for name in (b"hpss_engine_process", b"hpss_separator_neural", b"lv2_descriptor"):
        assert b"-export:" + name in objects


def test_on_arm_every_method_and_effect_gives_the_samples_that_it_gives_here(tmp_path):
    zig(tmp_path, "aarch64-linux-gnu.2.28", "-shared", *SOURCES, "-o", "all.so")
    check_numbers(tmp_path, "aarch64-linux-gnu.2.28", QEMU, lambda name: "all.so")


def check_products(command, lowest_weight, most=127):
    rng = np.random.default_rng(0)
    x = rng.integers(-most, most + 1, (5, 200)).astype(np.int8)
    weights = rng.integers(lowest_weight, 128, (200, 64)).astype(np.int8)
    x[0], x[1], weights[:, 0], weights[:, 1] = most, -most, 127, lowest_weight  # the nearest to overflow
    job = x.tobytes() + weights.reshape(50, 4, 2, 32).transpose(2, 0, 3, 1).tobytes()
    output = subprocess.run(command, input=job, stdout=subprocess.PIPE, check=True).stdout
    forms = np.frombuffer(output, np.int32).reshape(-1, 5, 64)
    assert len(forms) >= 2
    for sums in forms:
        np.testing.assert_array_equal(sums, x.astype(int) @ weights)


def test_on_arm_products_are_exact_with_and_without_the_dot_product_instruction(tmp_path):
    zig(tmp_path, "aarch64-linux-gnu.2.28", *PRODUCTS)
    for processor in ("cortex-a53", "cortex-a76"):  # on the first, the instruction would be illegal
        check_products([*QEMU, "-cpu", processor, tmp_path / "products"], -127)


def test_wide_and_narrow_products_are_exact(tmp_path):
    subprocess.run(["gcc", *FLAGS, *PRODUCTS], cwd=tmp_path, check=True)
    check_products([tmp_path / "products"], -127)
    check_products([tmp_path / "products", "narrow"], 0, most=63)
