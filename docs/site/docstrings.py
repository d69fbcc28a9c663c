"""Adapts what Griffe reads from the source, before mkdocstrings shows it."""

import inspect
import re
from importlib import import_module
from typing import Any

import griffe

PACKAGES = ("mechanisms", "agents", "sim", "analysis", "scenarios")


class PublicApi(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Griffe shows a doctest as code only under the plural heading."""
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)

    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        public = [
            (package, name, definition(package, name))
            for package in (pkg[name] for name in PACKAGES)
            for name in package.exports
        ]
        for package, name, read in public:
            if package[name].is_module:
                package.members[name] = griffe.Alias(name, read, parent=package)
            correct_signature(read, getattr(import_module(package.path), name))
        show_public_bases({read.path: read for *_, read in public if read.is_class})


def definition(package: griffe.Module, name: str) -> griffe.Object:
    """What a package exports as `name`. Griffe lets a module hide a function of the same name."""
    member = package[name][name] if package[name].is_module else package[name]
    return member.final_target if member.is_alias else member


def correct_signature(read: griffe.Object, real: Any) -> None:
    """Show the parameters that Python has, and the values of defaults that are named constants.

    Griffe runs no code, and so takes a dataclass's bare `ClassVar` for a field.
    """
    function = read.all_members.get("__init__") if read.is_class else read
    if function is None or not function.is_function:
        return
    actual = inspect.signature(real).parameters
    for parameter in list(function.parameters):
        if parameter.name in actual:
            if isinstance(default := actual[parameter.name].default, int | float | str | tuple):
                parameter.default = repr(default)
        elif parameter.name != "self":
            del function.parameters[parameter.name]


def show_public_bases(classes: dict[str, griffe.Class]) -> None:
    """Give a class's nearest public ancestor as its base, since its methods are described there.

    A class that has no public ancestor shows what it inherits as its own.
    """
    lineages = [(each, each.mro(), each.inherited_members) for each in classes.values()]
    for kind, ancestors, inherited in lineages:
        public = [each for each in ancestors if each.path in classes][:1]
        if ancestors:
            kind.bases = [griffe.ExprName(each.name, each.parent) for each in public]
        if not public:
            for name, member in inherited.items():
                kind.members[name] = griffe.Alias(name, member.final_target, parent=kind)
