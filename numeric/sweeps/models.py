"""The models that a sweep knows by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from derivations import Formula, formula, formulas
from derivations.notebook.suggestions import unknown


@dataclass(frozen=True)
class Model:
    """A function of keyword arguments, and the bytes that it needs for a dict of them."""

    function: Callable[..., Any]
    memory: Callable[[Mapping[str, Any]], float] | None = None


MODELS: dict[str, Model] = {}


def as_model(model: str | Model | Formula | Callable[..., Any]) -> Model:
    if isinstance(model, Model):
        return model
    if callable(model):
        return Model(model)
    if not isinstance(model, str):
        raise TypeError(f"A model is a name or a function, not {type(model).__name__}.")
    if model in MODELS:
        return MODELS[model]
    names = [found.name for found in formulas()]
    if model not in names:
        raise unknown("model or formula", model, [*MODELS, *names])
    return Model(formula(model))
