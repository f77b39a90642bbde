"""Which parameters SS3 estimates, and the phase in which its search ends."""

AFTER_ALL_OTHERS = 99


class Phases:
    """`limit` is the last estimation phase of starter.ss."""

    def __init__(self, limit: int) -> None:
        self._limit, self._highest, self._one_more = limit, 1, False

    def enter(self, stated: float) -> int:
        """simest's phase for a parameter, which is 0 where it is fixed. SS3 estimates one of phase 0 from the start."""
        phase = max(int(stated), 1) if 0 <= int(stated) <= self._limit else 0
        self._highest = max(self._highest, phase)
        return phase

    def enter_after_all_others(self) -> int:
        self._one_more = self._limit > 0
        return AFTER_ALL_OTHERS if self._one_more else 0

    @property
    def final(self) -> int:
        """Of the parameters entered so far."""
        return self._highest + self._one_more
