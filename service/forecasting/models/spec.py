"""Reads a SPEC: `name` or `name(key=value,...)`."""

import re
from functools import lru_cache

from pydantic import ValidationError

from service.errors import RefusedError, sentence, suggestion
from service.forecasting.models.families.naive import Naive
from service.forecasting.models.protocol import Model
from service.forecasting.models.registry import FAMILIES

NAIVE = Naive.name
ADJUSTED_NAIVE = Naive(adjust=True)
"""The last price, moved by any fixed pattern."""
PUBLISHED = "published"
"""Not a family but their combination: the forecast people should use."""
MODEL_NAMES = (*FAMILIES, PUBLISHED)

_SPEC = re.compile(r"\s*(\w+)\s*(?:\((.*)\))?\s*", re.DOTALL)


@lru_cache(maxsize=4096)
def parse_spec(text: str) -> Model:
    """The configuration that `text` names. Options left out have their defaults."""
    match = _SPEC.fullmatch(text)
    if not match:
        raise RefusedError(
            f"Cannot read the model {text!r}: write it as name or name(key=value,...)."
        )
    name, listed = match.groups()
    if name == PUBLISHED:
        raise RefusedError(
            f"Model {text!r}: published combines the other models, "
            "and takes no options."
        )
    if name not in FAMILIES:
        raise RefusedError(no_such_model(name))
    family = FAMILIES[name]
    options: dict[str, str] = {}
    for option in filter(str.strip, (listed or "").split(",")):
        key, equals, value = (part.strip() for part in option.partition("="))
        if not equals:
            raise RefusedError(
                f"Model {text!r}: write the option {key!r} as key=value."
            )
        if key not in family.model_fields:
            raise RefusedError(
                f"Model {text!r} has no option {key!r}. "
                f"{suggestion(key, family.model_fields)}"
            )
        if key in options:
            raise RefusedError(f"Model {text!r} gives the option {key!r} twice.")
        options[key] = value.strip("'\"")
    try:
        return family.model_validate(options)
    except ValidationError as error:
        problem = error.errors()[0]
        where = f", option {problem['loc'][0]!r}" if problem["loc"] else ""
        raise RefusedError(
            f"Model {text!r}{where}: {sentence(problem['msg'])}"
        ) from None


def no_such_model(name: str) -> str:
    return f"There is no model {name!r}. {suggestion(name, MODEL_NAMES)}"


def is_pinned(text: str) -> bool:
    """A SPEC with brackets is one configuration. A bare name lets selection choose."""
    return "(" in text
