"""The types of a pipeline's values, with the rules by which pydantic reads them from a file.

All are strict: `runs = "3"` and `templates = 0` are refused, not converted.
"""

from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    StrictFloat,
    StrictStr,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic_core import PydanticCustomError, PydanticKnownError

from psp.networks.registry import predictor_choices


def _number_as_written(value: Any, validate: ValidatorFunctionWrapHandler) -> float:
    """A whole number stays one, since 2 and 2.0 give a stored job different keys."""
    if type(value) is int:
        return value
    return validate(value)


def _beside_the_file(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        raise PydanticKnownError("string_type")
    assert info.context is not None
    return info.context["folder"] / value


def _registered_predictor(name: str) -> str:
    choices = predictor_choices()
    if name not in choices:
        raise PydanticKnownError("literal_error", {"expected": ", ".join(map(repr, choices))})
    return name


def _one_error_for_all_forms(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValidationError:
        raise PydanticCustomError("figure_type", "not a published figure") from None


Number = Annotated[StrictFloat, WrapValidator(_number_as_written)]
RelativePath = Annotated[Path, BeforeValidator(_beside_the_file)]  # to the folder of the pipeline file
PredictorName = Annotated[StrictStr, AfterValidator(_registered_predictor)]
PublishedFigure = Annotated[Number | StrictStr | list[Number], WrapValidator(_one_error_for_all_forms)]
