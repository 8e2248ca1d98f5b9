"""Training on the occurrences of a motif."""

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.cli import main
from spiking_seq.protocols.options import TrainingOptions
from spiking_seq.protocols.training.plan import plan_training
from spiking_seq.sequence import Event
from spiking_seq.sequence.motifs import commonest_motifs


def bird(renditions):
    """Return three recordings of a,b,c with these intervals a-b and b-c, among other calls."""
    events = []
    for n, (first, second) in enumerate(renditions):
        at, recording = 2.0 * (n // 3), f"song{n % 3}.wav"
        sung = [("i", -0.2, 0.04), ("a", 0, 0.05), ("b", first, 0.06), ("c", first + second, 0.04)]
        events += [Event(label, 1 + at + t, d, recording=recording) for label, t, d in sung]
    return events


#: The bird slows down by a fifth in the course of the day.
DRIFTING = np.outer(np.linspace(0.9, 1.1, 45), [0.065, 0.3])


def test_all_renditions_share_one_plan_whose_durations_are_their_means():
    plan = ss.read_sequence(bird(DRIFTING), motif="a,b,c")
    # The gap after a is 8 to 22 ms, so it would be a rest in only some of them.
    assert [event.label for event in plan.events] == ["a", "b", "(rest)", "c"]
    assert [event.duration for event in plan.events] == pytest.approx([0.065, 0.06, 0.24, 0.04])
    assert np.mean(plan.renditions, axis=0) == pytest.approx([0.065, 0.06, 0.24, 0.04])
    assert np.sort(np.array(plan.renditions)[:, 0]) == pytest.approx(DRIFTING[:, 0])
    assert "Found 45 renditions of a,b,c." in plan.notes
    slow = ss.read_sequence(bird(DRIFTING), motif=["a", "b", "c"], stretch=3)
    assert np.mean(slow.renditions, axis=0) == pytest.approx([e.duration for e in slow.events])


def test_a_rendition_that_a_pause_has_broken_is_set_aside():
    plan = ss.read_sequence(bird([*DRIFTING, (0.065, 0.9)]), motif="a,b,c")
    assert len(plan.renditions) == 45 and "Set aside 1 rendition" in " ".join(plan.notes)


def test_a_motif_is_found_only_within_a_recording():
    events = [Event("a", 0, 0.2, recording="x"), Event("b", 0.3, 0.2, recording="y")]
    with pytest.raises(ss.InputError, match="No recording has"):
        ss.read_sequence(events, motif="a,b")
    with pytest.raises(ss.InputError, match="'z', which no event has"):
        ss.read_sequence(events, motif="a,z")


def repeating(counts, repeated="b"):
    """Return a recording for each count, of a, so many b, c and a call that differs each time."""
    events = []
    for n, count in enumerate(counts):
        steps = [("a", 0.2), *((repeated, 0.11 + k / 100) for k in range(count - 1))]
        at = 0.0
        for label, step in [*steps, (repeated, 0.3), ("c", 0.25), (f"call{n}", 0.2)]:
            events.append(Event(label, at, step, recording=f"song{n}"))
            at += step
    return events


def test_a_plus_takes_any_number_of_repeats_and_keeps_only_intervals_that_were_sung():
    events = repeating([3, 3, 3, 5, 4, 2])
    assert len(ss.read_sequence(events, motif="a,b,b,b,c").renditions) == 3
    plan = ss.read_sequence(events, motif="a,b+,c")
    assert [event.label for event in plan.events] == list("abbbc")
    assert np.array(plan.renditions) == pytest.approx(np.tile([0.2, 0.11, 0.12, 0.3, 0.25], (5, 1)))
    notes = " ".join(plan.notes)
    assert "Found 6 renditions of a,b+,c." in notes and "2 in 1 rendition, 3 in 3 ren" in notes
    assert "of 2 renditions" in notes and "Set aside 1 rendition with too few" in notes
    assert len(ss.read_sequence(events, motif="a,b+,b,c").renditions) == 5


def test_a_label_that_ends_in_a_plus_is_itself():
    events = repeating([1, 1, 2], "b+")
    assert len(ss.read_sequence(events, motif="a,b+,c").renditions) == 2
    assert len(ss.read_sequence(events, motif="a,b++,c").renditions) == 3


def test_the_commonest_motif_is_listed_as_motif_takes_it():
    assert commonest_motifs(repeating([3, 1, 2, 2])) == [("a,b+,c", 4, 16 / 20)]
    cycle = [Event("abc"[n % 3], n, 1) for n in range(36)]
    assert commonest_motifs(cycle) == [("a,b,c", 12, 1)]
    assert commonest_motifs(cycle[:5]) == []


def test_inspect_lists_motifs_and_puts_a_motifs_plan_before_a_few_rows(tmp_path, capsys):
    file = tmp_path / "songs.csv"
    rows = [f"{e.recording},{e.onset},{e.duration},{e.label}" for e in repeating([2, 3] * 50)]
    file.write_text("\n".join(["file,onset,duration,label", *rows]))
    assert main(["inspect", str(file)]) == 0
    listing = capsys.readouterr().out
    assert "100        82%  a,b+,c" in listing and "--recording" in listing
    assert main(["inspect", str(file), "--motif", "a,b+,c"]) == 0
    shown = capsys.readouterr().out
    assert shown.index("Plan:") < shown.index("10 of 550 events") and shown.count("\n") < 35


def test_several_recordings_are_never_one_sequence():
    events = bird(DRIFTING[:3])
    with pytest.raises(ss.InputError, match=r"3 recordings.*--recording"):
        ss.read_sequence(events)
    by_name, by_number = (ss.read_sequence(events, recording=r) for r in ("song1.wav", 2))
    assert by_name == by_number and len(by_name.events) == 6
    with pytest.raises(ss.InputError, match="names no recordings"):
        ss.read_sequence("A:1", recording=1)


def test_each_rendition_is_presented_once_and_the_count_is_reported():
    plan = plan_training([bird(DRIFTING)], TrainingOptions(reading={"motif": "a,b,c"}))
    assert sorted(plan.orders[0]) == list(range(45))
    few = plan_training([bird(DRIFTING)], TrainingOptions(reading={"motif": "a,b,c"}, trials=20))
    assert "Using 20 of 45 renditions" in " ".join(few.network.training.notes)


def test_the_network_learns_the_mean_and_not_the_last_renditions(tmp_path):
    result = ss.train(bird(DRIFTING), motif="a,b,c", seed=1).replay(30)
    table = result.renditions
    assert table.label.tolist() == ["a", "b", "c"] and (table.renditions == 45).all()
    assert table.sung_cv[0] == pytest.approx(DRIFTING[:, 0].std(ddof=1) / 0.065)
    assert table.spiking_s[:2].tolist() == pytest.approx([0.065, 0.3], rel=0.04)
    assert result.summary.rate_s.tolist() == pytest.approx(result.summary.trained_s, rel=0.02)
    steps = np.diff(result.network.training.rate_history[10:, :, result.sequence.order[2]], axis=0)
    assert (steps > 0).any() and (steps < -1e-4).any()  # the trials differ

    result.save(tmp_path)
    loaded = ss.load_result(tmp_path)
    assert loaded.renditions.equals(table) and (tmp_path / "renditions.csv").exists()
    dots = [len(line.get_xdata()) for line in ss.plot_renditions(loaded).axes[0].lines[:2]]
    assert dots == [45, 30]


def test_the_commands_take_a_motif_from_a_table(command, tmp_path):
    rows = [f"{e.recording},{e.onset},{e.onset + e.duration},{e.label}" for e in bird(DRIFTING[:6])]
    file = tmp_path / "songs.csv"
    file.write_text("\n".join(["file,onset,offset,label", *sorted(rows)]))
    assert "--motif" in command("inspect", file, "--csv", status=2).stderr
    assert "Found 6 renditions" in command("inspect", file, "--motif", "a,b,c").stdout
    done = command("run", file, "--motif", "a,b,c", "--replays", 2, "--out", tmp_path / "out")
    assert "Read songs.csv as" in done.stderr and "sung_cv" in done.stdout
    assert (tmp_path / "out" / "renditions.png").exists()
    plan = ss.read_sequence(file, motif="a,b,c")
    swept = ss.sweep(plan, replays=2).spiking_s.to_numpy()
    assert swept == pytest.approx(ss.load_result(tmp_path / "out").timing.spiking_s.to_numpy())
