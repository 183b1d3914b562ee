"""Send code to other processes, also if it exists only in a notebook."""

import io
import pickle
import random
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

_SEED_BYTES = 16


class LazyPickle:
    """Holds ``content``. A copy in another process is unpickled only when that is first asked for.

    A worker that cannot unpickle it can thus say why, where it would otherwise die.
    """

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        return _Pickled, (pickled(self.content),)


class _Pickled:
    def __init__(self, data: bytes) -> None:
        self.data = data

    @cached_property
    def content(self) -> Any:
        return pickle.loads(self.data)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Pickled, (self.data,)


def pickled(content: Any) -> bytes:
    """Pickle what a notebook or script defines by value, or by name if that is impossible."""
    buffer = io.BytesIO()
    try:
        _Pickler(buffer).dump(content)
    except (pickle.PicklingError, TypeError, RuntimeError, ValueError) as error:
        try:
            return pickle.dumps(content)
        except (pickle.PicklingError, AttributeError, TypeError, RuntimeError, ValueError):
            raise unpicklable(error) from error
    return buffer.getvalue()


def unpicklable(cause: BaseException) -> TypeError:
    return TypeError(
        f"The model cannot be sent to other processes ({cause}); define it at the top level of "
        "a module, or use executor='threads'."
    )


class _Pickler(cloudpickle.Pickler):
    """Gives each copy of a random generator a stream of its own; all would draw alike otherwise."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, np.random.Generator):
            return np.random.Generator, (type(obj.bit_generator)(list(obj.bytes(_SEED_BYTES))),)
        if isinstance(obj, np.random.RandomState):
            return np.random.RandomState, (list(obj.bytes(_SEED_BYTES)),)
        if type(obj) is random.Random:
            return random.Random, (obj.randbytes(_SEED_BYTES),)
        return super().reducer_override(obj)
