"""What the user was told about each id, held against what the venue did."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from member_sdk import IdConflict, InvalidRequest, NotSent, OutcomeUnknown, Rejected
from tests.simulation.verdict import require

ACCEPTED, DENIED, UNKNOWN = "accepted", "denied", "unknown"

_GRACE = 0.001


@dataclass
class Intent:
    """One thing that the user wants done, however many calls that takes. Times are ticks of the run's log."""

    id: str
    call: Callable
    """Given a client, makes the call."""
    target: str
    """The id of the order or trade that it makes or changes."""
    is_cancel: bool = False
    day: int = 0
    """That of its first call."""
    calls: list = field(default_factory=list)
    endings: list = field(default_factory=list)

    @property
    def told(self):
        return self.endings[-1][1] if self.endings else UNKNOWN

    @property
    def was_accepted(self):
        return any(told == ACCEPTED for _, told, _ in self.endings)


class Calls:
    def __init__(self, run):
        self.intents = {}
        self.waiting = 0
        self._run = run

    def add(self, intent):
        intent.day = self._run.day
        return self.intents.setdefault(intent.id, intent)

    def make(self, process, intent, *, only_ask=False):
        """Call, or call again with the same id, or ask for the outcome. Now and then the user loses patience."""
        patience = self._run.pause() if self._run.random.random() < 0.08 else None
        process.spawn(self._make(process, intent, only_ask, patience))

    async def _make(self, process, intent, only_ask, patience):
        run, client = self._run, process.client
        started, tick = run.loop.time(), run.log(f"{'outcome of' if only_ask else 'call'} {intent.id}")
        if not only_ask:
            intent.calls.append(tick)
        self.waiting += 1
        try:
            async with asyncio.timeout(patience):
                await (client.outcome(intent.id) if only_ask else intent.call(client))
            told, words = ACCEPTED, ""
        except (NotSent, Rejected, InvalidRequest) as error:
            told, words = DENIED, repr(error)
        except (OutcomeUnknown, TimeoutError) as error:
            told, words = UNKNOWN, repr(error)
        except IdConflict as error:
            require(intent.day < run.day and intent.id == intent.target, "truthful endings", repr(error))
            told, words = ACCEPTED, repr(error)
        finally:
            self.waiting -= 1
        if process.dead:
            return
        intent.endings.append((run.log(f"{intent.id} is {told} {words}"), told, tick))
        took = run.loop.time() - started
        require(took <= run.config.timeout + _GRACE, "every call ends", f"{intent.id} took {took:g} s")
        if told == ACCEPTED:
            run.desk.check_acceptance(intent, client)

    def check(self, effects):
        """`effects` has, for each id, the ticks at which the transmissions that the venue acted on were made."""
        for id in effects.keys() - self.intents.keys():
            require(False, "once", f"the venue acted on {id}, which nobody asked for")
        for id, intent in self.intents.items():
            ticks = effects.get(id, [])
            require(len(ticks) <= 1, "once", f"{id} took effect {len(ticks)} times")
            for ended, told, began in intent.endings:
                if told == ACCEPTED and not intent.is_cancel:  # a cancel also returns if something else ended its order
                    require(ticks and ticks[0] < ended, "truthful endings", f"{id} was accepted, and took no effect")
                elif told == DENIED and ticks:
                    tried_again = any(began < call < ticks[0] for call in intent.calls)
                    require(tried_again and ended < ticks[0], "truthful endings", f"{id} was denied, and took effect")
