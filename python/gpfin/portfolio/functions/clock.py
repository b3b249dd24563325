"""Telling the user early, and once, where a slow run's time goes and how long is left."""

import threading
from time import perf_counter

from gpfin._base.progress import notify

# A run is judged after the first of these many seconds, and is slow if the second are left.
_SETTLED_SECONDS, _SLOW_SECONDS = 2.0, 4.0
# A first step builds what later ones share, so it is no guide to them. It is taken for one only if
# they are so long in coming.
_PATIENCE_SECONDS = 30.0


class RunClock:
    """The clock of one run. It says nothing until it is told what to `expect`.

    As a context, it times a call of a user's function, on any thread.
    """

    def __init__(self) -> None:
        self._lock, self._began, self._listening = threading.Lock(), perf_counter(), False
        self._calls = self._expected_calls = self._running = 0
        #: The time during which some call was running, and when that last started or stopped.
        self._inside, self._changed = 0.0, self._began
        self._steps, self._steps_done, self._steps_began = 0, 0, self._began
        #: When the first steps ended, and how many they were.
        self._first_steps = self._began, 0
        self._work = self._advice = ""

    def expect(self, work: str, calls: int, advice: str) -> None:
        """``work`` names what gpfin does. ``advice`` is for when the calls take most time."""
        self._work, self._expected_calls, self._advice = work, calls, advice
        self._listening = True

    def begin_steps(self, count: int) -> None:
        """Start the run's main part. Once it has made a step, its steps give the estimate."""
        self._steps, self._steps_done, self._steps_began = count, 0, perf_counter()

    def stepped(self, count: int = 1) -> None:
        with self._lock:
            if self._steps_done == 0:
                self._first_steps = perf_counter(), count
            self._steps_done += count
            self._review(perf_counter())

    def reached(self, calls: int) -> None:
        """Note that so many calls have been made in all, some of them in other processes."""
        with self._lock:
            self._calls = max(self._calls, calls)
            self._review(perf_counter())

    @property
    def calls(self) -> int:
        return self._calls

    def __enter__(self) -> None:
        with self._lock:
            self._turn(1)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls += 1
            self._review(self._turn(-1))

    def _turn(self, change: int) -> float:
        now = perf_counter()
        self._inside += (now - self._changed) * (self._running > 0)
        self._running, self._changed = self._running + change, now
        return now

    def _review(self, now: float) -> None:
        if not self._listening or now - self._began < _SETTLED_SECONDS:
            return
        if self._steps and self._steps_done:
            since, skipped = self._first_steps
            if self._steps_done == skipped or now - since < _SETTLED_SECONDS / 2:
                if now - self._steps_began < _PATIENCE_SECONDS:
                    return
                since, skipped = self._steps_began, 0
            left = (now - since) * (self._steps - self._steps_done) / (self._steps_done - skipped)
        else:
            left = (now - self._began) * (self._expected_calls / max(self._calls, 1) - 1)
        if left < _SLOW_SECONDS:
            return
        self._listening = False
        # Up to the last call here, since later ones may be in other processes.
        share = self._inside / (self._changed - self._began) if self._inside else 0.0
        if share > 0.5:
            where = f"{share:.0%} of the time goes to your function. {self._advice}"
        else:
            where = f"Most of the time goes to {self._work}."
        notify(f"roughly {_duration(left)} are left. {where}")


def _duration(seconds: float) -> str:
    size, unit = (
        (1, "seconds") if seconds < 100 else (60, "minutes") if seconds < 6000 else (3600, "hours")
    )
    return f"{float(f'{seconds / size:.2g}'):,.0f} {unit}"
