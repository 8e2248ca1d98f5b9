"""Sequences of events: reading them, and planning what a network is to learn.

Data goes one way: a file, text or object -> a table of cells -> events -> a plan.
"""

from spiking_seq.sequence.events import REST_LABEL, Event, Events, Plan, PlannedEvent
from spiking_seq.sequence.planning import make_plan
from spiking_seq.sequence.reading import read_events, read_sequence
from spiking_seq.sequence.wording import printable

__all__ = [
    "REST_LABEL",
    "Event",
    "Events",
    "Plan",
    "PlannedEvent",
    "make_plan",
    "printable",
    "read_events",
    "read_sequence",
]
