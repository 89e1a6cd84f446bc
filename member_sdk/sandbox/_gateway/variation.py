"""The character that a seed gives a gateway: which of its liberties it takes, and how often."""

import asyncio
import math
from collections import Counter
from collections.abc import Sequence
from random import Random, SystemRandom
from typing import Literal, TypeAlias, TypeVar

from member_sdk.sandbox._gateway.liberties import SETBACK, Draft, Liberty, Night, Rewrite
from member_sdk.sandbox._gateway.refusals import LogonRefusal
from member_sdk.sandbox._gateway.wire import Pair

T = TypeVar("T")
Pairs: TypeAlias = tuple[Pair, ...]

_SETBACKS_IN_A_ROW = 2


class Variation:
    """Without a seed it takes no liberty. Each liberty has its own stream of chance, so that none disturbs another."""

    def __init__(self, vary: int | bool | None, liberties: Sequence[Liberty]) -> None:
        if not isinstance(vary, int | None):
            raise TypeError(f"vary must be a whole number, True or False, not {vary!r}")
        self.seed = SystemRandom().randrange(1_000_000) if vary is True else None if vary is False else vary
        offered = () if self.seed is None else liberties
        self._randoms = {liberty: Random(f"{self.seed} {liberty.name}") for liberty in offered}
        drawn = {liberty: random.choice(liberty.rates) for liberty, random in self._randoms.items()}
        self._rates = {
            liberty: rate for liberty, rate in drawn.items() if rate and not any(map(drawn.get, liberty.unless))
        }
        self.rewrites = [liberty for liberty in self._rates if isinstance(liberty, Rewrite)]
        self._night = next((liberty for liberty in self._rates if isinstance(liberty, Night)), None)
        self._in_a_row: Counter[Liberty] = Counter()
        self._morning = -math.inf

    def character(self) -> dict[str, Literal["always", "sometimes"]]:
        return {liberty.name: "always" if rate == 1 else "sometimes" for liberty, rate in self._rates.items()}

    def takes(self, liberty: Liberty) -> bool:
        """Whether the gateway takes this liberty now."""
        if liberty not in self._rates:
            return False
        relents = liberty.rates is SETBACK and self._in_a_row[liberty] == _SETBACKS_IN_A_ROW
        taken = not relents and self._randoms[liberty].random() < self._rates[liberty]
        self._in_a_row[liberty] = self._in_a_row[liberty] + 1 if taken else 0
        return taken

    def choose(self, liberty: Liberty, forms: Sequence[T]) -> T:
        """The form in which the gateway takes a liberty this time."""
        return self._randoms[liberty].choice(forms)

    # Messages

    def rewrite(self, msg_type: str, header: Pairs, body: Pairs) -> tuple[Pairs, Pairs] | None:
        """The header and the body that go out in place of these, or `None` if the message is skipped."""
        draft = Draft(msg_type, header, body, dict(reversed((*header, *body))))
        for rule in self.rewrites:
            if rule.concerns(draft) and self.takes(rule):
                if (rewritten := rule.apply(draft, self._randoms[rule])) is None:
                    return None
                draft = rewritten
        return draft.header, draft.body

    # The night. It runs on the event loop's time, because a test's clock may stand still or skip to the morning.

    def begin_night(self) -> None:
        if self._night is not None and self.takes(self._night):
            self._morning = asyncio.get_running_loop().time() + self.choose(self._night, Night.lengths)

    def refuse_at_night(self) -> None:
        if (night := self._night) is not None and asyncio.get_running_loop().time() < self._morning:
            uncounted = night.uncounted is not None and self.takes(night.uncounted)
            raise LogonRefusal(*self.choose(night, night.wordings), counted=not uncounted)
