"""How the readers of a model file say what is wrong with it."""


class Unusable(Exception):
    """What is wrong with a file, as a clause."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Unusable(fault)
