"""The folder that ``probe`` writes: its record, and reading it again to draw it."""

import json
from dataclasses import astuple
from pathlib import Path

import numpy as np

from spiking_seq.analysis.statistics.evoked import MARGIN, Responses
from spiking_seq.errors import InputError
from spiking_seq.sequence import PlannedEvent
from spiking_seq.storage.folder_files import MANIFEST, PROBE_TABLES
from spiking_seq.storage.ownership import Ownership, own_record
from spiking_seq.storage.saving import heading, network_record
from spiking_seq.wording import for_spreadsheet, quoted

#: The name of the record in a folder whose ``run.json`` is a network's.
BESIDE_A_NETWORK = "probe.json"


def record_name(folder: Path) -> str:
    """Return the name of a probe's record in this folder."""
    return BESIDE_A_NETWORK if "sequences" in own_record(folder / MANIFEST) else MANIFEST


def record_text(responses: Responses, colours: dict[str, str]) -> str:
    """Return all that made the responses, and the colour of each label in their figure."""
    stimuli = [
        {"name": name, "events": [astuple(event) for event in events]}
        for name, events in zip(responses.names, responses.stimuli, strict=True)
    ]
    probe = responses.settings | {"stimuli": stimuli, "colors": colours}
    networks = list(map(network_record, responses.networks))
    return json.dumps(heading() | {"probe": probe, "networks": networks}, indent=1) + "\n"


def load_responses(folder: Path) -> tuple[Responses, dict[str, str]]:
    """Return the saved responses, without their networks, and the colours of their labels."""
    import pandas as pd

    files, ownership = [folder / f"{name}.csv" for name in PROBE_TABLES[:2]], Ownership(folder)
    for file in files:
        if not ownership.is_ours(file.name):
            raise InputError(
                f"{quoted(file)} is missing, or not as 'probe' wrote it. Restore it, or run the "
                "probe again with another --out."
            )
    table, traces = (pd.read_csv(file) for file in files)
    texts = pd.read_csv(files[0], usecols=["label", "name"], dtype=str, na_filter=False)
    table[texts.columns] = texts.map(_as_typed)
    names, stimuli = [], []
    for stimulus, own in table.drop_duplicates(["stimulus", "position"]).groupby("stimulus"):
        end = traces.time_s[traces.stimulus == stimulus].max() - MARGIN
        names.append(own.name.iloc[0])
        stimuli.append(tuple(map(PlannedEvent, own.label, np.diff([*own.onset_s, end]))))
    # Format 3 has no record.
    colours = own_record(folder / record_name(folder)).get("probe", {}).get("colors", {})
    return Responses(table, traces, tuple(names), tuple(stimuli), ()), colours


def _as_typed(cell: str) -> str:
    return cell[1:] if for_spreadsheet(cell[1:]) == cell else cell
