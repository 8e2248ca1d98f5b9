"""The Methods of a paper as Markdown, in the tables of Nordlie et al. (2009, PLoS Comput Biol).

Equations, sizes and values come from the model that ran, so they cannot differ from it.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isfinite

from spiking_seq.analysis.rates import LONGEST_DIP, SHORTEST_ACTIVATION
from spiking_seq.analysis.result import Result
from spiking_seq.checks import expanded
from spiking_seq.errors import InputError
from spiking_seq.exports import contents
from spiking_seq.model import preset_text
from spiking_seq.model.limits import ON
from spiking_seq.model.network import Network
from spiking_seq.model.parameters import Parameters, model_of
from spiking_seq.model.part import Connection
from spiking_seq.model.populations import block_size, sizes
from spiking_seq.model.records import OUTSIDE, REPLAY
from spiking_seq.model.rules import fitted_names
from spiking_seq.model.trial import settling
from spiking_seq.storage.atomic import check_file, new_file
from spiking_seq.storage.ownership import inputs_among
from spiking_seq.wording import counted, printable, quoted

#: A longer table of events or of inputs is cut, as the input file and ``run.json`` have it all.
_MOST_ROWS = 60
_OPENING = (
    "We simulated a spiking form of the model of Veliz-Cuba et al. (2015, J Comput Neurosci "
    "39:235-254) with spiking-seq, which is built on Brian2. The tables follow Nordlie et al. "
    "(2009, PLoS Comput Biol 5:e1000456). Equations are in Brian2's notation, in which `xi` is "
    "Gaussian white noise, and `_pre` and `_post` mark a variable of the source and the target. "
    "Currents are written as the voltage that they would hold. `plastic` is 1 while the rule is "
    "on. The time step was {dt}. Event-driven equations were solved exactly, and the others by "
    "Euler's method, or by Heun's where noise is multiplied by a variable."
)
_WHO_CHOOSES = {
    "assigned": "Each occurrence of a label was assigned its own cluster, outside the network.",
    "learned": "Each label went to a column of clusters, among which selector neurons chose.",
    "repertoire": "Contexts were found outside the network, and each was assigned a cluster. The "
    "network learned the probability and the time of each transition.",
}


def write_methods(
    source: Network | Result, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write the model and the protocol as Markdown, to adapt for a paper's Methods.

    Parameters
    ----------
    source
        A result, or a network that has not been replayed.
    path
        The file to write.
    overwrite
        Replace it if it exists, unless it is an input or belongs to a saved network or result.

    Examples
    --------
    >>> exports.write_methods(result, "methods.md")
    """
    if not isinstance(source, Network | Result):
        raise InputError(
            "write_methods takes a Result or a Network, as load_result or load returns."
        )
    network, result = (source, None) if isinstance(source, Network) else (source.network, source)
    sleep = result.protocol.sleep if result else ""
    slept = network.training.sleep.startswith(ON) or sleep.startswith(ON)
    p = replace(network.parameters, sleeping=slept)
    parts = [*_model(p, network.clusters), *_protocol(network, result)]
    parts += [*_parameters(p, result), *_repeating(network, result)]
    path, origin = (
        expanded(path),
        [*network.training.origin, *(result.protocol.origin if result else ())],
    )
    if inputs_among([path], origin):
        raise InputError(
            f"{quoted(path)} is an input of this network or result, which not even --overwrite "
            "replaces. Choose another name, such as methods.md."
        )
    check_file(path, overwrite, replaces=(".md",))
    with new_file(path, overwrite) as partial:
        partial.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def _model(p: Parameters, clusters: int) -> Iterator[str]:
    model, counts = model_of(p), sizes(p, clusters)
    yield "# Methods"
    yield _OPENING.format(dt=p.written()["dt"])
    yield "## Populations"
    rows = []
    for _, form in model.populations:
        what = "neurons" if form.size else "the variables that a cluster shares"
        each = f" ({block_size(p, form)} a cluster)" * form.clustered
        refractory = f"`{form.refractory}`" * bool(form.refractory)
        rows.append((f"`{form.name}`", what, f"{counts[form.name]:,}{each}", refractory))
    yield _table(("Name", "Elements", "Size", "Refractory period"), rows)
    yield "## Connectivity"
    rows = [
        (f"`{one.name}`", f"`{one.source}`", f"`{one.target}`", _pattern(p, one))
        for _, one in model.connections
    ]
    yield _table(("Name", "Source", "Target", "Pattern"), rows)
    passages = list(preset_text.listing(p))
    for topic in (
        preset_text.NEURONS,
        preset_text.SYNAPSES,
        preset_text.PLASTICITY,
        preset_text.CONSTANTS,
    ):
        yield f"## {topic.capitalize()}"
        own = ["\n".join([f"# {x.title}", *x.lines]) for x in passages if x.topic == topic]
        yield _code("\n\n".join(own), "text")
    if graded := [f"`{g.name}.{name}`" for g in model.groups.values() for name in g.graded]:
        yield (
            f"The values of {', '.join(graded)} are evenly spaced quantiles: of a standard normal "
            "for an excitability, and for a factor of a lognormal with the CV `synapse_spread`."
        )
    if p.between_connectivity:
        yield "Each synapse's `w` is scaled between trials so that their mean is `w` of their pair."
    if p.sleeping:
        yield (
            f"Clusters that were {p.sleep_margin:g} SDs of the noise below threshold were not "
            "simulated, and woke in the state that the variables `sleep_` give."
        )


def _pattern(p: Parameters, connection: Connection) -> str:
    (source,) = (form for _, form in model_of(p).populations if form.name == connection.source)
    size, hears = block_size(p, source), "each target hears {} random neurons{}".format
    which = "its own" if connection.source == connection.target else "each"
    return {
        "sparse": hears(p.in_degree(size), f" of {which} cluster" * source.clustered),
        "between": hears(p.between_degree(size), " of each other cluster"),
        "own": "each neuron onto the variables of its own cluster",
        "pairs": "each cluster onto every other, with one weight for the pair",
    }[connection.wiring]


def _protocol(network: Network, result: Result | None) -> Iterator[str]:
    p, training = network.parameters, network.training
    yield "## Input and protocol"
    yield (
        f"{_WHO_CHOOSES[network.form]} In a trial of training, each event's cluster got "
        "`onset_drive` for `cue_duration` and then `event_drive`, while all others got `-hold`. "
        f"Every trial and replay started from rest, and settled for {1e3 * settling(p):g} ms. Only "
        "what was learned carried over."
    )
    events = [
        (index, _text(event.label), f"{event.duration:.6g}", len(links))
        for index, path in enumerate(network.sequences)
        for event, links in zip(path.events, path.clusters, strict=True)
    ]
    yield _table(("Sequence", "Event", "Target (s)", "Clusters"), events, _MOST_ROWS)
    stages = [(x.kind, max(x.snapshots, default=0), len(x.sequences)) for x in network.stages]
    yield _table(("Stage", "Trials", "Sequences held"), stages)
    yield (
        f"The wiring had the seed {network.seed}. The latest {training.kind} had the seed "
        f"{training.seed}, varied durations with a CV of {training.jitter:g}, and ran on the back "
        f"end `{training.backend}`."
    )
    if training.practice:
        yield (
            f"The latest practice had {counted(training.practice.trials, 'trial')} and the seed "
            f"{training.practice.seed}. After each free replay, the weight of each transition was "
            "multiplied by exp(gain × error), where error = min(replayed / target − 1, 1), and "
            "the gain fell from 0.5 as 0.75 / (n + 1) with the n earlier errors. The error was "
            "computed outside the network."
        )
    yield from map(_text, training.notes)
    if result:
        yield from _replays(result)


def _replays(result: Result) -> Iterator[str]:
    protocol, scale = result.protocol, 1e3 * result.protocol.parameters.time_scale
    trials = counted(len(result.statuses), protocol.kind)
    replays = f"{trials}, of which {result.completed:,} were complete"
    if protocol.backend == OUTSIDE:
        yield f"The spikes of {replays}, were simulated elsewhere. Their input is not known."
    else:
        yield (
            f"There were {replays}, with the rule {'off' if protocol.kind == REPLAY else 'on'}, "
            f"the seed {protocol.seed}, a tempo of "
            f"{protocol.tempo:g} and a baseline of {protocol.schedule.baseline:g} s, on the back "
            f"end `{protocol.backend}`. This was all their input, in seconds from the cue:"
        )
        rows = []
        for kind, cluster, start, stop, level, aimed in contents.stimulus(result).to_numpy():
            parts = [
                f"{level:g} mV" * isfinite(level),
                f"{len(aimed.split())} neurons" * bool(aimed),
            ]
            size, label = ", ".join(filter(None, parts)), contents.populations(result)[cluster]
            rows.append((kind, _text(label), f"{start:g}", f"{stop:g}", size))
        yield _table(("Input", "Cluster", "Start", "Stop", "Size"), rows, _MOST_ROWS)
    yield "## Measurements"
    onset = (
        f"The rate rises through {protocol.parameters.onset_rate:g} Hz, and stays there for "
        f"{scale * SHORTEST_ACTIVATION:g} ms. Dips of under "
        f"{scale * LONGEST_DIP:g} ms are bridged."
    )
    methods = [
        ("Population rate", contents.rates_meaning(result).partition(" A column")[0]),
        ("Onset", onset),
        ("Duration", "From an event's onset to the next onset, if that is the right cluster's."),
    ]
    yield _table(("Quantity", "Method"), methods)


def _parameters(p: Parameters, result: Result | None) -> Iterator[str]:
    yield "## Parameters"
    yield (
        "Those marked as fitted were fitted once for the preset, on durations across its range. "
        if p.calibrated
        else "The parameters were changed after the preset's calibration. Those marked as fitted "
        "were therefore fitted to other parameters, or set by hand. "
    ) + "Only those that the equations or the text above name act on the spikes."
    trained, fitted = p.written(), fitted_names(p)
    replayed = result.protocol.parameters.written() if result else trained
    rows = []
    for name, spec in p.specs().items():
        other, mark = (
            "" if replayed[name] == trained[name] else replayed[name],
            "yes" if name in fitted else "no",
        )
        rows.append((f"`{name}`", trained[name], other, mark, _text(spec.meaning)))
    yield _table(("Name", "Value", "In replays, if other", "Fitted", "Meaning"), rows)


def _repeating(network: Network, result: Result | None) -> Iterator[str]:
    steps = [*network.training.origin, *(result.protocol.origin if result else ())]
    yield "## Repeating it"
    yield (
        "These steps give the same spikes on the same back end, compiler, kind of processor and "
        "versions. In Python, `ss` is `spiking_seq`, and `network` is what the step before made."
    )
    for step, before in zip(steps, [None, *steps], strict=False):
        if step != before or step is not steps[-1] or not result:  # 'run' trains and replays
            text = (
                step.get("command") or step.get("call") or "# An earlier release did not note it."
            )
            yield _code(printable(text), "python" if "call" in step else "sh")
            yield f"With {_text(', '.join(f'{n} {x}' for n, x in step['versions'].items()))}."
            if inputs := step.get("inputs"):
                yield _table(("Input file", "SHA-256"), [map(_text, x) for x in inputs.items()])
    yield "This is the network's whole preset, for where a step names a file or `parameters`:"
    yield _code(preset_text.preset_text(network.parameters).rstrip(), "toml")


def _text(text: object) -> str:
    """Keep a user's text from being read as Markdown."""
    return re.sub(r"([\\`*_|<>\[\]$&~#!])", r"\\\1", printable(str(text)))


def _code(text: str, language: str) -> str:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{language}\n{text}\n{fence}"


def _table(header: Sequence[str], rows: Sequence[Iterable[object]], most: int | None = None) -> str:
    shown = [header, ["---"] * len(header), *rows[:most]]
    more = f"\n\n{len(rows[most:]):,} more rows are in `run.json`." if most and rows[most:] else ""
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in shown) + more
