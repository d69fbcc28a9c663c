"""Warnings for a puzzle whose numbers make no sense at the speeds that a scenario gives."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from ....analysis.report.numbers import short
from ....mechanisms.errors import InputError
from ....sim.flood.defences import Defences
from ....sim.flood.events import MAX_EFFORT
from ....sim.flood.settings import Attacker
from .clients import Device

IN_HASHES = ("anubis", "mcaptcha")
#: A cap on effort that the slowest device reaches in less than this rations nobody.
_LEAST_CAP_SECONDS = 1.0
#: Even a slow browser hashes faster than this, so a lower speed is in another puzzle's unit.
_LEAST_HASH_SPEED = 10_000


def check_hash_speeds(devices: Sequence[Device], attacker: Attacker) -> None:
    """Refuse to set one side's hashes against the other side's solutions."""
    given = {f"the device {each.name}": each.hash_speed for each in devices}
    given["the attacker"] = attacker.hash_speed
    if any(given.values()) and (lacking := [who for who, speed in given.items() if not speed]):
        raise InputError(
            f"{lacking[0]} has no hash_speed, though others have. Give one to every device and the "
            "attacker, or to none, so that anubis and mcaptcha take speed as hashes a second."
        )


def warnings(
    entry: Mapping[str, Any], defences: Defences, devices: Collection[Device]
) -> Iterator[str]:
    """Those for one entry of `rules`, if it is built in."""
    name, service, slowest = entry["name"], defences.service, min(each.speed for each in devices)
    if name in ("tor", "arti") and (seconds := MAX_EFFORT / slowest) < _LEAST_CAP_SECONDS:
        yield (
            f"Clients of {name} stop at an effort of {MAX_EFFORT:,.0f}, which takes the slowest "
            f"device only {short(seconds)} s, so they cannot outbid a flood. The cap counts Equi-X "
            "solutions, of which a desktop finds about 2,000 a second. If speed counts hashes, "
            "give those as hash_speed."
        )
    hardest = {
        "fixed": entry.get("difficulty", 0 if service.difficulty == "best" else service.difficulty),
        "anubis": 16**defences.anubis.difficulty,
        "mcaptcha": defences.mcaptcha.difficulties[-1],
    }.get(name, 0)
    in_hashes = name in IN_HASHES
    fastest = max((in_hashes and each.hash_speed) or each.speed for each in devices)
    if (seconds := hardest / fastest) > service.patience:
        unit = "SHA-256 hashes" if in_hashes else "solutions"
        yield (
            f"A puzzle of {name} takes up to {hardest:,} {unit}, or {short(seconds)} s on the "
            f"fastest device, while clients give up after {short(service.patience)} s."
        )
    if in_hashes and fastest < _LEAST_HASH_SPEED:
        yield (
            f"{name} counts SHA-256 hashes, of which a browser does 100,000 or more a second, but "
            f"the fastest device does {short(fastest)}. Give each device a hash_speed."
        )
