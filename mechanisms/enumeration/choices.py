"""Every draw that can be enumerated comes down to choices among a few options."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, Protocol

#: A draw with more outcomes is refused before their chances are worked out.
MOST_OPTIONS = 10_000


class NotEnumerable(BaseException):
    """A draw that cannot be listed. It is no `Exception`, so that the user's code lets it pass."""


class Choose(Protocol):
    def __call__(self, count: int, chances: Sequence[Any] | None = None) -> int:
        """One of `count` options, which are equally likely unless they have positive `chances`."""


class Choices:
    """Puts choices to `choose`. Chances are in the arithmetic of `number`, which converts numbers.

    The first `refusal` is kept, since the code that draws may swallow the exception.
    """

    def __init__(self, choose: Choose, number: Callable[[Any], Any]) -> None:
        self.choose, self.number, self.in_floats = choose, number, number is float
        self.refusal: str | None = None
        #: The uniform draws that have been compared with each other, from the least up.
        self.ranked: list[object] = []

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = self.refusal or reason
        raise NotEnumerable(reason)

    def evenly(self, count: int) -> int:
        """An index below `count`."""
        return self.choose(count) if count > 1 else 0

    def all_evenly(self, counts: Sequence[int]) -> list[int]:
        """An index below each of `counts`. They are one choice, so too many are seen at once."""
        total = 1
        for count in counts:
            if (total := total * count) >> 63:
                self.refuse("its draws can fall in too many ways")
        whole, drawn = self.evenly(total), []
        for count in counts:
            whole, index = divmod(whole, count)
            drawn.append(index)
        return drawn

    def pick(self, weights: Sequence[Any]) -> int:
        """An index, with a chance in proportion to its weight."""
        options = [index for index, weight in enumerate(weights) if weight > 0]
        if len(options) == 1:
            return options[0]
        total = sum(weights[index] for index in options)
        return options[self.choose(len(options), [weights[index] / total for index in options])]
