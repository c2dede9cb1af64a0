"""Warnings about a result, as records with a code."""

from collections.abc import Iterable
from typing import Self

#: The code of the warning about temperatures that are too low to be kelvin.
CELSIUS_AS_KELVIN = "Celsius as kelvin"


class CodedWarning(str):
    """A warning's `code` and its `detail`. As text it reads "code: detail".

    It is a string because the public API gives warnings as strings. Our own code asks for the
    `code`, and never reads the sentence.
    """

    code: str
    detail: str

    def __new__(cls, code: str, detail: str) -> Self:
        warning = super().__new__(cls, f"{code}: {detail}")
        warning.code, warning.detail = code, detail
        return warning

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, self.detail)


def code_of(warning: str) -> str:
    """A script may give a `Point` plain text as a warning. Its code is what precedes the colon."""
    return warning.code if isinstance(warning, CodedWarning) else warning.partition(":")[0]


def has_warning(warnings: Iterable[str], code: str) -> bool:
    return any(code_of(warning) == code for warning in warnings)
