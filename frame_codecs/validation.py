"""Which of pydantic's complaints about a person's file to tell them."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails


def chief_fault(error: ValidationError) -> ErrorDetails:
    # A misspelt key is also a missing one, and the first is the more useful to hear of.
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    fault["msg"] = fault["msg"].removeprefix("Value error, ")
    return fault
