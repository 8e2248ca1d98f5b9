"""Events as they were read, and as a network is to learn them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from spiking_seq.checks import is_finite
from spiking_seq.errors import InputError
from spiking_seq.wording import quoted, seconds

REST_LABEL = "(rest)"
NO_LABEL = "(unlabelled)"


@dataclass(frozen=True)
class Event:
    """One event, as its source gives it.

    Attributes
    ----------
    label : str
        The label as typed; empty where the source has none.
    onset : float
        Start, in seconds.
    duration : float or None
        Length in seconds, or None where the source has none.
    where : str
        The place in the source, for messages, such as ``row 3, line 4``.
    recording : str
        The recording that it belongs to, in a source that holds several.
    """

    label: str
    onset: float
    duration: float | None
    where: str = field(default="", compare=False)
    recording: str = field(default="", compare=False)


class Events(tuple[Event, ...]):
    """A tuple of events that also remembers how it was read.

    Attributes
    ----------
    notes : tuple of str
        What the reader left out or assumed, in words.
    source : str
        The name of the file, or empty.
    unit_certain : bool
        Whether the unit of time is beyond doubt, so that no hint about it is needed.
    advice : str
        What this source offers against events that overlap, such as choosing a track.
    how : str
        How a file was read: its layout, columns and units, to follow "Read FILE as".
    """

    notes: tuple[str, ...]
    source: str
    unit_certain: bool
    advice: str
    how: str

    def __new__(
        cls,
        events: Iterable[Event] = (),
        *,
        notes: Iterable[str] = (),
        source: str = "",
        unit_certain: bool = False,
        advice: str = "",
        how: str = "",
    ) -> Self:
        self = super().__new__(cls, events)
        self.notes = tuple(notes)
        self.source = source
        self.unit_certain = unit_certain
        self.advice = advice
        self.how = how
        return self

    def but(self, events: Iterable[Event], notes: Iterable[str], source: str = "") -> "Events":
        """Return other events and notes from the same reading."""
        changed: dict[str, Any] = {"notes": notes, "source": source or self.source}
        return Events(events, **vars(self) | changed)


@dataclass(frozen=True)
class PlannedEvent:
    """One step of a plan. It starts when the step before it ends.

    Attributes
    ----------
    label : str
        The event's label; ``(rest)`` for a rest.
    duration : float
        Length, in seconds.
    rest : bool
        Whether the step stands for a gap between events.
    """

    label: str
    duration: float
    rest: bool = False


@dataclass(frozen=True)
class Plan:
    """A sequence without gaps or overlaps, which a network can learn.

    Attributes
    ----------
    events : tuple of PlannedEvent
        The events and rests, in order.
    notes : tuple of str
        Every change made on the way from the source, in words.
    renditions : tuple of tuple of float
        For a motif, the durations of the steps in each rendition. `events` has their means.
    """

    events: tuple[PlannedEvent, ...]
    notes: tuple[str, ...] = ()
    renditions: tuple[tuple[float, ...], ...] = ()


def by_recording(events: Iterable[Event]) -> dict[str, list[Event]]:
    """Return the events of each recording, in the order in which the recordings first appear."""
    recordings: dict[str, list[Event]] = {}
    for event in events:
        recordings.setdefault(event.recording, []).append(event)
    return recordings


def back_to_back(events: Sequence[Event]) -> list[Event]:
    """Start each event when the one before it in its recording ends."""
    clocks: dict[str, float] = {}
    timed = []
    for event in events:
        clock = clocks.get(event.recording, 0.0)
        timed.append(replace(event, onset=round(clock, 12)))
        clocks[event.recording] = clock + (event.duration or 0)
    return timed


def named(event: Event) -> str:
    """Return an event's label with its place in the source."""
    label = quoted(event.label) if event.label else "the event"
    return f"{label} ({event.where or 'at ' + seconds(event.onset)})"


def check_events(events: Sequence[object]) -> None:
    """Refuse events that no reader would have made."""
    if not events:
        raise InputError("The sequence is empty. Give at least one event.")
    for number, event in enumerate(events, 1):
        if not isinstance(event, Event) or not isinstance(event.label, str):
            raise InputError(f"Item {number}, {quoted(event)}, is not an Event with a text label.")
        duration = 0.0 if event.duration is None else event.duration
        if not (is_finite(event.onset) and is_finite(duration) and duration >= 0):
            raise InputError(
                f"{quoted(event.label)} ({event.where or f'item {number}'}) has the onset "
                f"{event.onset} and the duration {event.duration}. Both must be finite numbers "
                "of seconds, and the duration must not be negative."
            )
