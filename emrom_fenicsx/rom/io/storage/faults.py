"""How the readers of a model file say what is wrong with it."""


class UnusableModel(Exception):
    """A fault of a model or its file. The message is a clause, which `save` and `load` put into a sentence."""


def require(condition: object, fault: str) -> None:
    """Raise `UnusableModel` with the given clause unless the condition is true."""
    if not condition:
        raise UnusableModel(fault)
