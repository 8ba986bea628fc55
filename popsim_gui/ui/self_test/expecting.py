"""How a check fails."""


class CheckFailed(Exception):
    pass


def expect(holds: object, what: str) -> None:
    if not holds:
        raise CheckFailed(f"expected {what}")
