"""Stopping the threads of a job whose caller has had Ctrl-C, or an error from another of them."""

import threading

_thread = threading.local()


class Cancelled(BaseException):
    """Like `KeyboardInterrupt`, it passes through whatever catches a trial's errors."""


def cancel_this_thread_by(event: threading.Event) -> None:
    _thread.event = event


def stop_if_cancelled() -> None:
    """Long loops call this, and so does the core. Only the main thread hears Ctrl-C by itself."""
    event = getattr(_thread, "event", None)
    if event is not None and event.is_set():
        raise Cancelled
