"""The steps that are under way. With nobody watching, counting costs nothing."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class Step:
    """`total` is None where the length of the work is not known."""

    title: str
    total: float | None = None
    done: float = 0


_under_way: ContextVar[list[Step] | None] = ContextVar("steps", default=None)


@contextmanager
def watched() -> Iterator[list[Step]]:
    """The list holds the block's steps while they last, the innermost at its end."""
    steps: list[Step] = []
    token = _under_way.set(steps)
    try:
        yield steps
    finally:
        _under_way.reset(token)


@contextmanager
def step(title: str, total: float | None = None) -> Iterator[Step]:
    """The block adds to its `done`."""
    steps = [] if (found := _under_way.get()) is None else found
    steps.append(begun := Step(title, total))
    try:
        yield begun
    finally:
        steps.remove(begun)


def counted(items: Iterable[T], title: str, total: float | None) -> Iterator[T]:
    """The items, as a step that is done when `total` of them have been taken."""

    def counting() -> Iterator[T]:
        with step(title, total) as going:
            for item in items:
                yield item
                going.done += 1

    return iter(items) if _under_way.get() is None else counting()
