"""--avg-degree: search for TPA's alpha with pilot runs."""

import logging
import math
from dataclasses import replace
from typing import TYPE_CHECKING

from streamgen.errors import UsageError
from streamgen.models.base import Setup

if TYPE_CHECKING:
    from streamgen.models.growth.tpa import TPA

log = logging.getLogger(__name__)

_PILOT_EDGES = 4_000_000
_PILOTS = 24
_CLOSE_ENOUGH = 0.01
_TOO_FAR = math.log(1.5)
_LOG_ALPHAS = (math.log(1e-9), math.log(1e18))


def alpha_for_degree(model: "TPA", degree: float, seed: int, edges: int | None, nodes: int | None) -> float:
    """Pilots use the run's own seed, since the first nodes' fitness moves the degree by a tenth or more."""
    sizes = [size for size in (edges, nodes and round(nodes * degree / 2)) if size]
    if not sizes:
        raise UsageError(
            "--avg-degree needs --nodes or --edges, because the degree changes as the graph grows"
        )
    low, high = _LOG_ALPHAS
    guess = math.log(model.alpha)
    errors: dict[float, float] = {}
    for _ in range(_PILOTS):
        alpha = float(f"{math.exp(guess):.4g}")
        if alpha in errors:
            break
        error = errors[alpha] = math.log(_degree_at(replace(model, alpha=alpha), seed, min(sizes)) / degree)
        if abs(error) < _CLOSE_ENOUGH:
            break
        low, high = (guess, high) if error > 0 else (low, guess)
        # The degree is roughly inverse to alpha. Bisect where that rule leaves the bracket, or crawls.
        guess += error
        if not low < guess < high or (len(errors) % 4 == 0 and high - low > 8 * abs(error) > 0.4):
            guess = (low + high) / 2
    alpha = min(errors, key=lambda tried: abs(errors[tried]))
    reached = degree * math.exp(errors[alpha])
    if abs(errors[alpha]) > _TOO_FAR:
        raise UsageError(
            f"--avg-degree {degree:g}: the nearest that any alpha gives at this size is {reached:.3g}. "
            "Change the size, --degree or --aging"
        )
    log.info("--alpha %g gives an average degree of about %.3g", alpha, reached)
    return alpha


def _degree_at(model: "TPA", seed: int, edges: int) -> float:
    """Measured up to the pilot's size. Beyond it, nodes follow the power of edges seen at the pilot's end."""
    source = model.start(Setup(seed))
    pilot = min(edges, _PILOT_EDGES)
    source.skip_to(max(pilot // 4, 1), lambda _: None)
    earlier = source.nodes
    source.skip_to(pilot, lambda _: None)
    exponent = math.log(source.nodes / earlier, 4)
    return 2 * edges / (source.nodes * (edges / pilot) ** exponent)
