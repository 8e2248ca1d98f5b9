"""Every export keeps the time before the cue, and the theory's column."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pynwb
import pytest
from nwbinspector import Importance, inspect_nwbfile

from spiking_seq.exports import write_csv_folder, write_nwb
from spiking_seq.model.trial import Activity, Current

BASELINE, THEORY = 2.5, [0.61, np.nan, np.inf, 0.52]


@pytest.fixture(scope="module")
def early(result):
    """A spike of every neuron before the cue, the first at the very start, and a pulse there."""
    neurons = np.arange(len(result.network.neuron_clusters), dtype=np.int32)
    time = np.linspace(-BASELINE, -0.1, len(neurons))
    activity = tuple(
        Activity(np.append(time, a.time), np.append(neurons, a.neuron), a.duration, start=-BASELINE)
        for a in result.activity
    )
    schedule = result.protocol.schedule.with_added([Current(0, -9, -2, 0.0)], ())
    return replace(
        result,
        activity=activity,
        protocol=replace(result.protocol, schedule=replace(schedule, baseline=BASELINE)),
        reference=replace(result.reference, theory=np.array(THEORY)),
    )


def test_csv(early, tmp_path):
    write_csv_folder(early, tmp_path)
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.glob("*.csv")}
    np.testing.assert_allclose(tables["spikes"].query("replay == 1").time_s, early.activity[1].time)
    assert tables["rates"].time_s[0] == pytest.approx(-BASELINE + 0.0005)
    assert tables["replays"].start_s.tolist() == [-BASELINE] * 2
    np.testing.assert_array_equal(tables["events"].iloc[:, -1], THEORY * 2)
    assert "fitted" in tables["columns"].set_index("column").meaning["analytic_s"]
    for name, table in (("neuron_statistics", early.neurons), ("correlations", early.correlations)):
        assert list(tables[name]) == list(table) and set(table.state) == {"active", "rest"}
        numbers = table.select_dtypes("number")
        np.testing.assert_allclose(tables[name][list(numbers)], numbers, rtol=1e-9)


def test_neo(early):
    segment = replace(early, activity=early.activity[:1]).to_neo().segments[0]
    assert segment.t_start <= segment.spiketrains[0].t_start == segment.spiketrains[0][0]
    assert float(segment.spiketrains[0].t_start) == -BASELINE
    assert float(segment.analogsignals[0].t_start) == pytest.approx(-BASELINE + 0.0005)
    (events,) = segment.filter(name="events")
    assert list(events.array_annotations)[-1] == "theory_s"
    np.testing.assert_array_equal(events.array_annotations["theory_s"], THEORY)
    assert "analytic_s: Duration that the fitted" in events.description


def test_nwb(early, tmp_path):
    write_nwb(early, path := tmp_path / "early.nwb")
    assert pynwb.validate(path=path) == []
    assert not list(inspect_nwbfile(path, importance_threshold=Importance.CRITICAL))
    with pynwb.NWBHDF5IO(path) as reader:
        file = reader.read()
        trials, events = file.trials.to_dataframe(), file.intervals["events"].to_dataframe()
        start, cue, stop = trials.loc[1, ["start_time", "cue_time", "stop_time"]]
        assert trials.start_time[0] == 0 and start >= trials.stop_time[0] + 1
        assert (cue - start, stop - cue) == pytest.approx((BASELINE, early.activity[1].duration))
        spikes = np.sort(file.units["spike_times"].target.data[:])
        np.testing.assert_allclose(spikes[spikes >= start] - cue, early.activity[1].time, atol=1e-9)
        assert file.units["obs_intervals"][0][1].tolist() == [start, stop]
        times = file.processing["rates"]["replay_1"].get_timestamps()
        np.testing.assert_allclose(times - cue, early.rates(1)[0], atol=1e-9)
        stimulus = file.intervals["stimulus"].to_dataframe().query("replay == 1")
        assert (stimulus.start_time - cue).tolist() == [-BASELINE, 0]
        assert "fitted" in file.intervals["events"]["analytic_s"].description
    onset = early.activations.query("replay == 1").onset_s.min()
    assert events.query("replay == 1").start_time.min() - cue == pytest.approx(onset)
    np.testing.assert_array_equal(events.iloc[:, -1], THEORY * 2)
