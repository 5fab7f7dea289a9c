"""All the C, compiled for other systems by zig. On 64-bit ARM Linux it also runs, under qemu."""

from native.numeric import QEMU, ROOT, check_numbers, zig

SOURCES = sorted([*ROOT.glob("rt_hpss/*/*.c"), *ROOT.glob("plugins/*/*.c")])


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
