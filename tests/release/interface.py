"""Describes the installed burnlab's public interface, and finds what breaks a released one.

Everything is reached by its public name, so code may move freely behind those names.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import shlex
import tomllib
from pathlib import Path

import typer
from typer.testing import CliRunner

from burnlab.cli.app import app

#: Command lines that between them print every JSON field. They run in a copy of inputs/.
JSON_COMMANDS = (
    "list",
    "show ordeal",
    "run two.csv --rounds 2 --searchers 0 --mechanism vcg --mechanism lottery --out ran",
    "report ran",
    "allocate values.csv",
    "audit mine.py:pay_your_bid --bidders 2 --items 1 --profiles 3 --budget 1500 --out audit",
    "audit vcg --bids two.csv --budget 200",
    "tune values.csv --bidders 4 --guarantee 0.4 --draws 20 --out tuned.toml",
    "reproduce --size quick --only theorem-16 --out claims",
)
#: The keys inside these fields depend on what a search or a fit finds.
_FREE_FORM = ("instance", "points", "parts")


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def answer(line):
    """A command's JSON. Exit code 1 is a finding, not a failure."""
    result = invoke(f"{line} --json")
    assert result.exit_code in (0, 1), result.output
    return json.loads(result.stdout)


def fields(node, place=""):
    """The path of every field in some JSON, such as `results[].surplus`."""
    if isinstance(node, list):
        return {path for entry in node for path in fields(entry, f"{place}[]")}
    found = set()
    for key, value in node.items() if isinstance(node, dict) else ():
        path = f"{place}.{key}" if place else key
        found |= {path} if key in _FREE_FORM else {path, *fields(value, path)}
    return found


def missing(released, today, place=""):
    """What `today` lacks or has changed, of nested data. Its tables may have more keys."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key in today:
                yield from missing(value, today[key], f"{place}.{key}")
            else:
                yield f"{place}.{key} is gone"
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for index, (before, now) in enumerate(zip(released, today, strict=True)):
            yield from missing(before, now, f"{place}.{index}")
    elif released != today:
        yield f"{place} was {released!r}, and is {today!r}"


# Scenario keys


def scenarios(file):
    return tomllib.loads(Path(file).read_text(encoding="utf-8"))


def written_out(settings):
    """Each sweep point of a scenario, with its defaults."""
    from burnlab.scenarios import load_scenario

    return json.loads(json.dumps([point.settings for point in load_scenario(settings).points]))


# Flags


def commands():
    """For each command, what each flag and each argument takes. Arguments go by their place."""
    group = typer.main.get_command(app)
    named = {f"burnlab {name}": command for name, command in group.commands.items()}
    return {name: _flags(command) for name, command in ({"burnlab": group} | named).items()}


def _flags(command):
    described, place = {}, 0
    for parameter in command.params:
        names = [*parameter.opts, *parameter.secondary_opts]
        if not names[0].startswith("-"):
            place += 1
            names = [f"argument {place}"]
        takes = "values" if parameter.multiple or parameter.nargs != 1 else "value"
        takes = "nothing" if getattr(parameter, "is_flag", False) else takes
        need = {"required": True} if parameter.required else {"default": parameter.default}
        described |= {name: {"takes": takes} | need for name in names}
    return described


def flag_breaks(released, today):
    for name, before in released.items():
        if (now := today.get(name)) is None:
            yield f"{name} is gone"
        elif now["takes"] != before["takes"] and now["takes"] != f"{before['takes']}s":
            yield f"{name} took {before['takes']}, and takes {now['takes']}"
        elif "default" in before and now != before | {"takes": now["takes"]}:
            yield f"{name} no longer defaults to {before['default']!r}"
    yield from (
        f"{n} is new and required" for n in today.keys() - released if "required" in today[n]
    )


# Signatures


class _Source(str):
    __repr__ = str.__str__


def signature(function):
    """As source, without annotations. A default that is no literal is named by its kind."""

    def plain(parameter):
        default = parameter.default
        if default is not parameter.empty:
            try:
                ast.literal_eval(repr(default))
            except (ValueError, SyntaxError):
                kind = "factory" if repr(default) == "<factory>" else type(default).__name__
                default = _Source("callable" if callable(default) else kind)
        return parameter.replace(default=default, annotation=parameter.empty)

    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([plain(p) for p in parameters if p.name != "self"]))


def _parsed(source):
    """The positional parameters in order, those that may be named, and each one's default."""
    given = ast.parse(f"def f{source}: ...").body[0].args
    ordered = [each.arg for each in given.posonlyargs + given.args]
    named = [each.arg for each in given.args + given.kwonlyargs]
    defaults = [None] * (len(ordered) - len(given.defaults)) + given.defaults + given.kw_defaults
    names = ordered + [each.arg for each in given.kwonlyargs]
    texts = {name: node and ast.unparse(node) for name, node in zip(names, defaults, strict=True)}
    rest = {stars for stars, taken in (("*", given.vararg), ("**", given.kwarg)) if taken}
    return ordered, named, texts, rest


def accepts(released, today):
    """Whether every call of the `released` signature means the same under today's."""
    ordered, named, defaults, rest = _parsed(released)
    now_ordered, now_named, now_defaults, now_rest = _parsed(today)
    return (
        ordered == (now_ordered if "*" in rest else now_ordered[: len(ordered)])
        and set(named) <= set(now_named)
        and rest <= now_rest
        and all(defaults.get(name) in (None, now) for name, now in now_defaults.items())
        and all(name in defaults for name, now in now_defaults.items() if now is None)
    )


# Python names


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def instances():
    """Objects with attributes that their class does not show, each with those attributes."""
    from burnlab import agents, mechanisms, scenarios, sim

    market = mechanisms.UnitDemand(1)
    model = sim.BurnModel(mechanisms.VCG(market), [agents.Group(2)]).play(1)

    found = [
        (model, ["agents", "bidders", "mechanism", "records", "rounds_played"]),
        (model.bidders[0], ["group", "index", "model", "strategy"]),
        (market, ["items", "supply"]),
        (mechanisms.MultiUnit(2), ["items", "supply"]),
        (mechanisms.WeightedMatroid(2, quota=1), ["items", "supply"]),
        (mechanisms.Divisible(2), ["curve", "items", "supply"]),
        (mechanisms.Bundles(2), ["bundles", "items", "supply"]),
    ]
    try:
        broken = {"mechanisms": ["mine.py:broken"], "rounds": 1}
        scenarios.run_scenario(scenarios.table_scenario("two.csv", searchers=0, overrides=broken))
    except scenarios.TasksFailedError as error:
        found.append((error, ["failures", "study"]))
    return {type(each): (each, names) for each, names in found}


def describe(paths):
    """The functions, registries and classes at these paths. A class omits what its bases have."""
    objects = {path: resolve(path) for path in paths}
    homes = {id(found): path for path, found in reversed(objects.items())}
    examples, described = instances(), {}
    for path, found in objects.items():
        if homes[id(found)] != path:
            described[path] = {"same as": homes[id(found)]}
        elif isinstance(found, dict):
            described[path] = {"keys": list(found)}
        elif not inspect.isclass(found):
            described[path] = {"call": signature(found)}
        else:
            bases = [base for base in found.__mro__[1:] if id(base) in homes]
            inherited = {k: v for base in reversed(bases) for k, v in _members(base).items()}
            own = {k: v for k, v in _members(found).items() if inherited.get(k) != v}
            extra = examples[found][1] if found in examples else ()
            builtin = ["builtins.ValueError"] * issubclass(found, ValueError)
            entry = {
                "call": _constructor(found),
                "bases": [homes[id(base)] for base in bases] + builtin,
                "abstract": sorted(getattr(found, "__abstractmethods__", ())),
                "members": dict.fromkeys(extra, "attribute") | own,
            }
            described[path] = {key: value for key, value in entry.items() if value}
    return described


def _constructor(kind):
    """None for a study, whose fields are scenario keys, and if an argument is private."""
    try:
        private = any(name.startswith("_") for name in inspect.signature(kind).parameters)
    except ValueError:  # an exception's
        return None
    return None if private or hasattr(kind, "model_fields") else signature(kind)


def _members(kind):
    """What burnlab defines on a class: each method's signature, and otherwise "attribute"."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("burnlab.")]
    names = {name for base in ours for name in vars(base)} | _fields(kind)
    if hasattr(kind, "model_fields"):  # pydantic adds names of its own
        names = {name for name in names if not name.startswith("model_")}
    public = [name for name in sorted(names) if name[0] != "_" or name == "__getitem__"]
    return {name: _member(kind, name) for name in public}


def _fields(kind):
    return {f.name for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()


def _member(kind, name):
    found = getattr(kind, name, None)
    method = name not in _fields(kind) and (inspect.isfunction(found) or inspect.ismethod(found))
    return signature(found) if method else "attribute"


def name_breaks(path, released, examples):
    """What today's object at `path` lacks, of the one in the `released` description."""
    try:
        found = resolve(path)
    except (ImportError, AttributeError):
        yield f"{path} is gone"
        return
    entry = released[released[path].get("same as", path)]
    yield from (f"{path}[{key!r}] is gone" for key in entry.get("keys", ()) if key not in found)
    if "call" in entry and not accepts(entry["call"], signature(found)):
        yield f"{path}{entry['call']} is now {signature(found)}"
    for name in getattr(found, "__abstractmethods__", set()) - set(entry.get("abstract", ())):
        yield f"{path}.{name} is newly abstract"
    members = {}
    for base in reversed(entry.get("bases", ())):
        members |= released.get(base, {}).get("members", {})
        if not issubclass(found, resolve(base)):
            yield f"{path} is no longer a {base}"
    for name, before in (members | entry.get("members", {})).items():
        holder = examples[found][0] if found in examples else found
        if name not in {*dir(holder), *_fields(found)}:
            yield f"{path}.{name} is gone"
        elif "attribute" in (before, now := _member(found, name)):
            if before != now:
                yield f"{path}.{name} changed between a method and an attribute"
        elif not accepts(before, now):
            yield f"{path}.{name}{before} is now {now}"
