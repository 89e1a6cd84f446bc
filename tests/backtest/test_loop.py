"""The virtual loop's short cuts, against the timers that they stand for."""

import asyncio

from hypothesis import given
from hypothesis import strategies as st

from member_sdk.backtest._loop import VirtualLoop

DELAYS = st.lists(st.integers(0, 3), max_size=2)


@given(st.lists(st.tuples(st.integers(0, 4), DELAYS, DELAYS), max_size=8))
def test_what_a_script_posts_runs_just_when_a_timer_would(steps):
    def events(method):
        loop, seen = VirtualLoop(), []

        def note(name):
            seen.append((loop.time(), name))
            if name[0] == "posted":
                loop.call_soon(note, ("after", name))

        def script():
            for number, (gap, timers, posts) in enumerate(steps):
                yield loop.time() + gap
                note(("step", number))
                for delay in timers:
                    loop.call_later(delay, note, ("timer", number))
                for place, delay in enumerate(posts):
                    getattr(loop, method)(loop.time() + delay, note, ("posted", number, place))

        async def main():
            loop.play(script())
            await asyncio.sleep(100)

        loop.run(main())
        return seen

    assert events("post") == events("call_at")
