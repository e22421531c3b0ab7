"""What becomes of the full model in a pickle.

Meshes, compiled forms and factors belong to one process, and a field is spread over all ranks. So a result is pickled
without them, by any one rank alone. `copy` uses the same hooks as `pickle`, and is told here to keep them.
"""

from copy import copy, deepcopy
from typing import NoReturn, Self

from .errors import InputError


class _CopiedWhole:
    """An object whose shallow copy has all its attributes, whatever a pickle of it has."""

    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate


class NeverPickled(_CopiedWhole):
    """An object that is nothing without its mesh. It refuses to be pickled, and so does whatever holds it."""

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "A mesh, a device, a problem, an equilibrium or another state cannot be pickled or deep-copied, since "
            "it lives on the ranks that made it. Pickle its numbers instead, such as `probes`, or the results that "
            "come from it. `view.write_paraview` and `save_fields` write fields."
        )


class PickledAsNone(_CopiedWhole):
    """The full fields of a reduced model, which a pickle holds as None. They never change, so copies share them."""

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self


class PickledWithoutState(_CopiedWhole):
    """A result that is pickled with its numbers, but without its state of the full model. Copies share that state."""

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), **dict.fromkeys(self._names_of_states(), _AbsentState())}

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        duplicate = copy(self)
        for name in vars(self).keys() - self._names_of_states():
            vars(duplicate)[name] = deepcopy(vars(self)[name], memo)
        return duplicate

    def _names_of_states(self) -> set[str]:
        return {name for name, value in vars(self).items() if isinstance(value, NeverPickled)}


class _AbsentState:
    """What an unpickled result has in place of its state."""

    def __repr__(self) -> str:
        return "<no state, since the result was pickled>"

    def __getattr__(self, name: str) -> NoReturn:
        # Python and Jupyter look for their own hooks under such names, and expect this answer.
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            "This result was pickled, which leaves out the state of the full model and its fields. "
            "Read them before pickling, or compute the result again."
        )
