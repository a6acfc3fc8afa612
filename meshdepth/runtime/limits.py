"""Limits that turn an absurd request into a quick refusal. Each is an environment variable."""

import os

from meshdepth.errors import LimitError, OptionError

DEFAULTS = {
    "MESHDEPTH_MAX_VERTICES": 20_000_000,
    "MESHDEPTH_MAX_UNPACKED_BYTES": 1_000_000_000,
    "MESHDEPTH_MAX_FORMULA_LENGTH": 10_000,
    "MESHDEPTH_MAX_FORMULA_NESTING": 100,
}


def limit(name: str) -> float:
    """The current value of a limit."""
    setting = os.environ.get(name, DEFAULTS[name])
    try:
        if (value := float(setting)) > 0:
            return value
    except ValueError:
        pass
    raise OptionError(f"{name} is {setting!r}; set it to a positive number, or unset it.")


def enforce(name: str, value: float, cause: str, remedy: str) -> None:
    """Refuse a ``value`` above the limit ``name``."""
    if not value <= limit(name):
        raise LimitError(
            f"{cause}, above the limit of {limit(name):,.0f}. {remedy}, "
            f"or raise the environment variable {name}."
        )
