"""Adapts what Griffe reads from the source, before mkdocstrings shows it."""

import re

import griffe

PACKAGES = ("mechanisms", "agents", "sim", "analysis", "scenarios")


class PublicApi(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Griffe shows a doctest as code only under the plural heading."""
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)

    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        """Show a class's nearest public ancestor as its base: its methods are described there."""
        packages = [pkg[name] for name in PACKAGES]
        members = [package[name] for package in packages for name in package.exports]
        exported = [each.final_target if each.is_alias else each for each in members]
        classes = {each.path: each for each in exported if each.is_class}
        ancestors = {path: each.mro() for path, each in classes.items()}
        for path, own in ancestors.items():
            if own:
                public = [each for each in own if each.path in classes][:1]
                classes[path].bases = [griffe.ExprName(each.name, each.parent) for each in public]
