"""Solvers."""


class Solvers:
    def __init__(self, wanted: str) -> None:
        self.name = "none"
