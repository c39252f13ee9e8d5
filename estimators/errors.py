"""The error by which an estimator refuses its input. Any other exception is a fault."""


class InputError(ValueError):
    """The samples or a setting cannot be used. ``key`` names the parameter at fault, if any."""

    def __init__(self, reason: str, key: str | None = None) -> None:
        super().__init__(reason)
        self.reason, self.key = reason, key

    def __str__(self) -> str:
        return self.reason if self.key is None else f"{self.key}: {self.reason}"
