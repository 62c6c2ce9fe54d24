"""The ways to solve a problem, by the names that `--method` takes. See docs/methods.md."""

from collections.abc import Callable
from importlib import import_module

from planner._effort import Effort
from planner._methods.features import features_of
from planner._problem import Problem, ProblemError
from planner._solution import Solution

DEFAULT = "sisr"
# Each paper's method, and its module. The function there has its name. It is imported when it is asked for.
_MODULES = {
    **dict.fromkeys(("amcea", "ga-sr", "ga-rr", "ga-lr"), "amcea"),
    **{name: name for name in ("daiba", "esa", "ea", "firefly", "imols")},
    "ga-nn": "ga_nn",
    **dict.fromkeys(("mdvrp-ga", "mdvrp-ga-pareto"), "mdvrp_ga"),
    "grasp-els": "grasp_els",
}
METHODS = (DEFAULT, *_MODULES)


def solve(
    problem: Problem, method: str, effort: Effort, on_compile: Callable[[], object] = lambda: None
) -> Solution:
    from planner._kernel.compiling import is_cached
    from planner._methods.lab import run_method
    from planner._search import search

    if method == DEFAULT:
        if not is_cached("annealing"):
            on_compile()
        return search(problem, effort)
    module = import_module(f"{__name__}.{_MODULES[method]}")
    if refused := [feature for feature in features_of(problem) if feature in module.REFUSES]:
        raise ProblemError(f"{method} cannot handle {' or '.join(refused)}: the default method can")
    if not is_cached(_MODULES[method]):
        on_compile()
    return run_method(problem, getattr(module, method.replace("-", "_")), effort)
