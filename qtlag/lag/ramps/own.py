"""A researcher's own function, in the place of one of qtlag's estimators or laws."""

from collections.abc import Callable, Mapping
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qtlag.arrays import FloatArray
from qtlag.errors import InputError, choose

T = TypeVar("T")
Function: TypeAlias = Callable[..., ArrayLike]


class OwnFunction(str):
    """A function's name, which carries the function. So a setting is always a name, fit for JSON."""

    function: Function

    def __new__(cls, name: str, function: Function) -> Self:
        own = super().__new__(cls, name)
        own.function = function
        return own

    def __reduce__(self) -> tuple[type[Self], tuple[str, Function]]:
        return type(self), (str(self), self.function)

    def __eq__(self, other: object) -> bool:
        """Two functions may share a name, as all lambdas do."""
        if isinstance(other, OwnFunction) and other.function is not self.function:
            return False
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def values(self, arguments: tuple[Any, ...], count: int, contract: str) -> FloatArray:
        """The `count` numbers that it must give. `contract` tells its author how it is called."""
        copies = (np.array(a) if isinstance(a, np.ndarray) else a for a in arguments)
        try:
            with np.errstate(all="ignore"):
                given = self.function(*copies)
        except Exception as error:
            raise self.refusal(f"raised {type(error).__name__}: {error}", contract) from error
        try:
            values = np.ma.filled(np.ma.asarray(given).astype(float, casting="same_kind"), np.nan)
        except (TypeError, ValueError):
            fault = f"gave a {type(given).__name__} that does not hold real numbers"
            raise self.refusal(fault, contract) from None
        if values.shape != (count,):
            raise self.refusal(f"gave the shape {values.shape} in place of ({count},)", contract)
        return np.asarray(values)

    def refusal(self, fault: str, contract: str) -> InputError:
        return InputError(f"The function {self} {fault.rstrip('.')}. {contract}")


class Variants(dict[str, T]):
    """qtlag's variants by name. Looking up an `OwnFunction` gives the variant that it stands for."""

    def __init__(self, built_in: Mapping[str, T], own: Callable[[OwnFunction], T]) -> None:
        super().__init__(built_in)
        self._own = own

    def __missing__(self, name: str) -> T:
        if isinstance(name, OwnFunction):
            return self._own(name)
        raise KeyError(name)

    def name_of(self, choice: str | Function, what: str) -> str:
        """A known name, or a function's. That gets brackets where it would pass for one of qtlag's."""
        if isinstance(choice, OwnFunction):
            return choice
        if not callable(choice):
            choose(self, choice, what)
            return choice
        named = getattr(choice, "func", choice)  # a `functools.partial` has no name of its own
        name = str(getattr(named, "__name__", type(named).__name__))
        return OwnFunction(f"{name}()" if name in (*self, "memory_fit") else name, choice)
