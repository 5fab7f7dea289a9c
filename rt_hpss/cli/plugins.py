import argparse
from collections.abc import Iterable
from pathlib import Path

from ..core.notices import printable
from ..core.parameters import Parameter, prefixed
from ..errors import UserError
from ..hosting.catalogue import catalogue
from ..hosting.declarations import Effect, Separator
from ..hosting.lookup import DEFAULT_METHOD, all_effects, effects, find_separator, is_built_in, separators
from ..hosting.placement import chosen, find_effect, resolve_source
from ..methods.dictionary import shipped_dictionaries
from ..session.parameters import session_parameters

ACTIONS = {
    "show": "NAME: one plugin's parameters",
    "check": "NAME: test a plugin against the contract",
    "build": "FOLDER: compile a plugin's C",
    "lv2": "list the installed LV2 effects",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    help = "; ".join(f"{action} {words}" for action, words in ACTIONS.items())
    parser.add_argument("action", nargs="?", choices=ACTIONS, help=help)
    parser.add_argument("name", nargs="?", metavar="NAME", help="a method, or anything that --effect takes")


def show(line: str) -> None:
    """Plugins' own words cannot steer the terminal."""
    print(printable(line), flush=True)


def print_parameters(parameters: Iterable[Parameter]) -> None:
    for p in parameters:
        fixed = "" if p.live else "; fixed at the start"
        note = "" if p.action else f" (default: {p.show(p.default)}{fixed})"
        show(f"    {p.id:22} {p.help}: {p.span()}{note}")


def python_note(plugin: Separator | Effect) -> str:
    return " (on a worker, which adds about 27 ms)" if plugin.start else ""


def print_separator(separator: Separator) -> None:
    note = " (default)" * (separator.name == DEFAULT_METHOD) + " (whole files only)" * (not separator.live)
    show(f"  {separator.name}{note}{python_note(separator)}: {separator.summary}")
    print_parameters(prefixed(separator.name, separator.parameters))
    if separator.whole and separator.whole.parameters:
        if separator.live:
            print("   with --whole-file:")
        print_parameters(prefixed(separator.name, separator.whole.parameters))


def print_effect(effect: Effect, place: str) -> None:
    show(f"  {effect.name}{python_note(effect)}: {effect.summary}")
    print_parameters(prefixed(f"{place}.{effect.name}", effect.parameters))


def print_all() -> None:
    print("Separators (--method NAME)")
    for separator in sorted(separators().values(), key=lambda s: (s.name != DEFAULT_METHOD, not s.live)):
        print_separator(separator)
    print("\nEffects, on each STEM (harmonic or percussive)")
    for effect in effects():
        print_effect(effect, "STEM")
    print("\nEffects to add with --effect PLACE=NAME (`plugins lv2` lists more)")
    for effect in all_effects().values():
        if not is_built_in(effect):
            print_effect(effect, "PLACE")
    for placement in chosen():
        show(f"  added as {placement.id}: {placement.effect.summary}")
        print_parameters(placement.parameters())
    print("\nMixer. Deck B has the same controls as deck A; leave the deck out to set both.")
    of_plugins = {*separators(), *(effect.name for effect in effects()), *(added.name for added in chosen())}
    mixer = (p for p in session_parameters([True, True]) if not p.id.startswith("b."))
    print_parameters(p for p in mixer if of_plugins.isdisjoint(p.id.split(".")[:-1]))
    print(f"\nDictionaries (--dictionary NAME): {', '.join(shipped_dictionaries())}")
    print("\nSet any parameter with --set ID=VALUE.")
    if catalogue().failures:
        print("\nPlugins that did not load")
    for origin, reason in catalogue().failures.items():
        show(f"  {origin}: {reason}")


def print_lv2() -> None:
    from ..hosting.lv2 import describe_uri, names

    print("LV2 effects (--effect PLACE=lv2:NAME, or PLACE=URI)")
    refusals = []
    for uri, name in sorted(names().items(), key=lambda item: item[1]):
        try:
            describe_uri(uri)
            show(f"  {name:36} {uri}")
        except UserError as error:
            refusals.append(str(error).removeprefix("the LV2 plugin ").rpartition(";")[0])
    if refusals:
        print("\nInstalled, but not usable here")
    for refusal in refusals:
        show(f"  {refusal}")


def print_check(name: str) -> None:
    from ..engine.plugin_check import check

    failed = []
    for test, passed, finding in check(name):
        show(f"{'ok' if passed else 'FAILED':8}{test:15}{finding}")
        failed += [test] * (not passed)
    if failed:
        raise UserError(f"{name} fails on {', '.join(failed)}; mend it before playing with it")


def run(args: argparse.Namespace) -> None:
    if args.action is None:
        print_all()
    elif args.action == "lv2":
        if args.name is not None:
            raise UserError(
                f"`plugins lv2` takes no name; for one plugin, use `plugins show lv2:{args.name}`"
            )
        print_lv2()
    elif args.name is None:
        what = ACTIONS[args.action].partition(":")[0]
        raise UserError(f"there is nothing to {args.action}; write `plugins {args.action} {what}`")
    elif args.action == "check":
        print_check(args.name)
    elif args.action == "build":
        from ..hosting.build import build

        show(f"built {build(Path(args.name))}")
    elif args.name.lower() in separators():
        print_separator(find_separator(args.name))
    else:
        print_effect(find_effect(resolve_source(args.name)), "PLACE")
