"""What the built libraries hold, and which names they show to the process that loads them."""

import subprocess

import pytest
from rt_hpss.plugins.neural import PLUGIN

from rt_hpss.export.bundles import FORMATS, own_library
from rt_hpss.native import library_in


def names_in(library, *flags):
    command = ["nm", "--defined-only", "--just-symbols", *flags, library]
    return set(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())


@pytest.mark.parametrize("format", FORMATS)
def test_an_exported_plugin_holds_the_separator_and_none_of_its_training(format):
    names = names_in(own_library(format))
    assert "hpss_separator_neural" in names
    assert not names & {"hpss_separator_observed", "neural_extractor_run"}


def test_the_separator_s_own_functions_cannot_be_taken_for_another_library_s():
    """libedit, which Python may have loaded, also has a `history_init`."""
    names = {name for name in names_in(library_in(PLUGIN.folder), "--dynamic") if name.isidentifier()}
    assert {name for name in names if not name.startswith(("neural_extractor_", "_"))} == {
        "hpss_separator_neural",
        "hpss_parts_neural",
        "hpss_separator_observed",
        "hpss_separator_listening",
    }
