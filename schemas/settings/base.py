"""The base of every group of settings."""

from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator


def choices_of(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for argument in get_args(annotation) for choice in choices_of(argument)]


class Model(BaseModel):
    """Frozen, and with no unknown keys. Each field has a default and a description, from which the docs are made."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        texts = {
            name: value.lower() for name, value in values.items() if isinstance(value, str) and name in cls.model_fields
        }
        return values | {
            name: text for name, text in texts.items() if text in choices_of(cls.model_fields[name].annotation)
        }
