"""The error by which a design is refused. Any other exception is a fault."""


class DesignError(ValueError):
    """No truth or samples can be drawn with these settings. ``key`` names the setting at fault, if any."""

    def __init__(self, reason: str, key: str | None = None) -> None:
        super().__init__(reason)
        self.reason, self.key = reason, key

    def __str__(self) -> str:
        return self.reason if self.key is None else f"{self.key}: {self.reason}"
