"""Turns a device's successes and failures into the few reports worth making."""

from drivers._observations import Health


class HealthReporter:
    def __init__(self, device: str) -> None:
        self._device = device
        self._reported: Health | None = None
        self._cause: str | None = None
        self.failures = 0  # In a row.

    def worked(self) -> list[Health]:
        self.failures, self._cause = 0, None
        return self._report(None)

    def failed(self, cause: str, *, retries: int = 1) -> list[Health]:
        """A fault begins when `retries` have not cured it. Its cause changes as reluctantly."""
        repeated, self._cause = cause == self._cause, cause
        self.failures += 1
        in_fault = self._reported is not None and self._reported.fault is not None
        certain = (repeated or not retries) if in_fault else self.failures > retries
        return self._report(cause) if certain else []

    def _report(self, fault: str | None) -> list[Health]:
        if self._reported is not None and self._reported.fault == fault:
            return []
        self._reported = Health(self._device, fault)
        return [self._reported]
