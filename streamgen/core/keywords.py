"""Shows a function's `**options` as named keywords, for help(), inspect and the generated stubs."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from streamgen.core.spec import REQUIRED, Spec

Function = TypeVar("Function", bound=Callable[..., Any])


def keywords_of(*specs: type[Spec]) -> Callable[[Function], Function]:
    """Declare that a function takes the options of these specs. Run `make stubs` after changing any."""

    def declare(function: Function) -> Function:
        options = {name: option for spec in specs for name, option in spec.options().items()}
        signature = inspect.signature(function)
        parameters = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        for name, option in options.items():
            default = inspect.Parameter.empty if option.default is REQUIRED else option.default
            parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
        vars(function).update(__signature__=signature.replace(parameters=parameters), options=options)
        return function

    return declare
