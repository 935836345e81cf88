"""Pools of believable values, drawn once with the Faker package. Nothing imports it until a pool is needed."""

import inspect
from collections import OrderedDict
from collections.abc import Callable
from decimal import Decimal
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any

from streamgen.core import units
from streamgen.core.errors import suggestion

DEFAULT_POOL = 4096
MAX_POOL = 1_000_000
# These read today's date, as nearly all of faker.providers.date_time does.
_DATED = {"credit_card_expire", "credit_card_full", "passport_full", "passport_dob"}
_UNSEEDED = {"passport_gender"}  # in some versions of Faker


@cache
def _faker() -> Any:
    from faker import Faker

    faker = Faker("en_US")
    for group in faker.get_providers():
        _remember_weights(group)
    return faker


def _remember_weights(group: Any) -> None:
    """Faker sums the frequencies of a thousand names for each one that it draws. Sum them once."""
    original = group.random_element
    tables = {
        id(table): (list(table), list(accumulate(table.values())))
        for _, table in inspect.getmembers(type(group), lambda member: isinstance(member, OrderedDict))
        if all(isinstance(weight, int | float) for weight in table.values())
    }

    def random_element(elements: Any) -> Any:
        if id(elements) not in tables:
            return original(elements)
        values, sums = tables[id(elements)]
        return group.generator.random.choices(values, cum_weights=sums)[0]

    group.random_element = random_element


@cache
def providers() -> dict[str, Callable[[], Any]]:
    """Faker's providers by name, without the helpers that they all inherit."""
    from faker.providers import BaseProvider

    return {
        name: getattr(_faker(), name)
        for group in _faker().get_providers()
        for name, _ in inspect.getmembers(type(group), inspect.isroutine)
        if not name.startswith("_") and not hasattr(BaseProvider, name)
    }


@lru_cache(maxsize=256)
def faker_pool(name: str, size: int) -> tuple[Any, ...]:
    """Texts, integers, floats or booleans, which depend only on the name and on Faker's version."""
    if name not in providers():
        way_out = suggestion(name, providers()) or "; try name, email, city or company"
        raise ValueError(f"Faker has no provider {units.shown(name)}{way_out}")
    provider = providers()[name]
    if name in _DATED or (provider.__module__.startswith("faker.providers.date_time") and name != "timezone"):
        raise ValueError(f"{name} changes with today's date; use time:FROM,TO or choice")
    if name in _UNSEEDED:
        raise ValueError(f"{name} would differ from run to run; use choice")
    _faker().seed_instance(name)
    return tuple(_plain_value(name, provider) for _ in range(size))


def _plain_value(name: str, provider: Callable[[], Any]) -> str | float:
    try:
        value = provider()
    except Exception:  # it needs arguments, or a package of its own
        raise ValueError(f"Faker cannot make {name} unaided; choose another provider") from None
    if not isinstance(value, str | int | float | Decimal):
        raise ValueError(f"{name} gives a {type(value).__name__}; choose a provider of text or numbers")
    return float(value) if isinstance(value, Decimal) else value


def faker_version() -> str:
    from faker import VERSION

    return VERSION
