"""Which parameters SS3 estimates, and the phase in which its search ends."""

_AFTER_ALL_OTHERS = 99


class Phases:
    """`limit` is the last estimation phase of starter.ss. A depletion index can put every phase off by one."""

    def __init__(self, limit: int) -> None:
        self.limit, self.delay = limit, 0
        self._stated: list[int] = []
        self._one_more = False

    def enter(self, stated: float) -> None:
        """Record that the search has this phase."""
        self._stated.append(int(stated))

    def of(self, stated: float) -> int:
        """simest's phase for a parameter, which is 0 where it is fixed. SS3 estimates one of phase 0 from the start."""
        phase = int(stated) + (self.delay if stated >= 1 else 0)
        return max(phase, 1) if 0 <= phase <= self.limit else 0

    def add_last(self) -> int:
        """Give the search one more phase after all others, and return it. Where nothing is estimated, it is 0."""
        self._one_more = self.limit > 0
        return _AFTER_ALL_OTHERS if self._one_more else 0

    @property
    def final(self) -> int:
        """The last in which SS3 searches, of those entered so far."""
        return max([1, *map(self.of, self._stated)]) + self._one_more
