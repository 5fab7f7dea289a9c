"""Everything that a program or a stored file may refer to, a line each."""

import argparse
import inspect
import pkgutil
import re
from importlib import import_module

import rt_hpss
from rt_hpss import cli, sdk
from rt_hpss.cli import plugin_flags
from rt_hpss.export import turtle


def _flags():
    for command in cli.COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"rt_hpss.cli.{command}").add_arguments(parser)
        plugin_flags.add_arguments(parser, command)
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"flag {command} {flag}"
                yield from (f"flag {command} {flag} {choice}" for choice in action.choices or ())


def _parameters(kind, parameters):
    for parameter in parameters:
        yield f"{kind} {parameter.id}"
        yield from (f"{kind} {parameter.id} {choice}" for choice in parameter.choices)


def _python(name, thing):
    yield f"python {name}"
    if inspect.isfunction(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception)):
        for place, argument in enumerate(inspect.signature(thing).parameters.values()):
            by_place = argument.kind is argument.POSITIONAL_OR_KEYWORD
            yield f"python {name}({argument.name})" + f" at {place}" * by_place
    if thing is rt_hpss.Engine:
        for member in (member for member in vars(thing) if not member.startswith("_")):
            yield from _python(f"{name}.{member}", getattr(thing, member))


def public_names(session_parameters):
    names = {*_flags(), *_parameters("parameter", session_parameters)}
    for plugin in pkgutil.iter_modules(import_module("rt_hpss.plugins").__path__):
        declared = import_module(f"rt_hpss.plugins.{plugin.name}").PLUGIN
        names.add(f"plugin {declared.name}")
        if whole := getattr(declared, "whole", None):
            names.update(_parameters(f"whole-file {declared.name}", whole.parameters or ()))
    for module in (rt_hpss, sdk):
        for name in module.__all__:
            names.update(_python(f"{module.__name__}.{name}", getattr(module, name)))
    for plugin in turtle.description().split("\n\n"):
        for symbol, index in re.findall(r'lv2:symbol "(\w+)".*?lv2:index (\d+)', plugin, re.DOTALL):
            names.add(f"lv2 {plugin.split()[0]} {index} {symbol}")
    return names
