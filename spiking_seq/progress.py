"""Notes and progress bars, both on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_quiet = ContextVar("quiet", default=False)
_said: set[str] = set()


@contextmanager
def quietly(quiet: bool = True) -> Iterator[None]:
    """Within this block, say nothing if `quiet`. An outer block's silence still holds."""
    token = _quiet.set(quiet or _quiet.get())
    try:
        yield
    finally:
        _quiet.reset(token)


def note(text: str, *, once: bool = False) -> None:
    """Tell the user something that is not the result."""
    if _quiet.get() or (once and text in _said):
        return
    if once:
        _said.add(text)
    print(text, file=sys.stderr, flush=True)


def bar(description: str, total: float, unit: str) -> Any:
    """Return a tqdm bar that appears only if the work takes more than a second."""
    from tqdm import tqdm

    return tqdm(
        desc=description,
        total=total,
        unit=f" {unit}",
        delay=1.0,
        mininterval=0.2 if sys.stderr.isatty() else 5.0,
        leave=False,
        disable=_quiet.get(),
    )
