"""The ways to solve a problem, by the names that `--method` takes. Each is imported when it is asked for."""

from collections.abc import Callable

from planner._effort import Effort
from planner._problem import Problem
from planner._solution import Solution

METHODS = ("sisr",)


def solve(
    problem: Problem, method: str, effort: Effort, on_compile: Callable[[], object] = lambda: None
) -> Solution:
    from planner._kernel.compiling import is_cached
    from planner._search import search

    if not is_cached():
        on_compile()
    return search(problem, effort)
