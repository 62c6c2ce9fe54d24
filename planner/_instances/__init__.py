"""Reads the benchmark formats: VRPLIB, Solomon's and Cordeau's."""

from planner._instances import cordeau, solomon, vrplib
from planner._instances.lines import Rounding, split_lines
from planner._problem import Problem

_FORMATS = (vrplib, solomon, cordeau)
_HEAD_CHARACTERS = 4000


def is_instance(text: str) -> bool:
    head = split_lines(text[:_HEAD_CHARACTERS])
    return any(form.recognises(head) for form in _FORMATS)


def read_instance(text: str, rounding: Rounding | None = None) -> Problem:
    """For a text that `is_instance`. With no `rounding`, distances are as the format's users take them."""
    head = split_lines(text[:_HEAD_CHARACTERS])
    form = next(form for form in _FORMATS if form.recognises(head))
    problem: Problem = form.read(split_lines(text), rounding)
    return problem
