"""No command replaces a file that it did not write, or newer work than its own."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import spiking_seq as ss
from spiking_seq import api
from spiking_seq.cli import main
from spiking_seq.exports import write_methods
from spiking_seq.plots import figure_files, style
from spiking_seq.protocols.replay import replay as replaying
from spiking_seq.protocols.training import train as training
from spiking_seq.storage import atomic
from spiking_seq.storage.folder_files import CHECKSUMS
from spiking_seq.sweeps import sweeping

FORMAT_1 = Path(__file__).parents[1] / "released" / "format_1"
SEQUENCE = "A:0.1,B:0.1,C:0.1,D:0.1"
EVENTS = "label,duration\nA,0.1\nB,0.1\nC,0.1\nD,0.1\n"
QUICK = "--trials 0 --no-figures --overwrite"
SKETCH = "--figure weights --format png --dpi 50"


@pytest.fixture(scope="module")
def result():
    return ss.train(SEQUENCE, trials=0, quiet=True).replay(1, quiet=True)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def saved(result, here):
    result.save("d")
    return here / "d"


@pytest.fixture
def cli(capsys):
    def run(line, status=0):
        ended, said = main(line.split()), capsys.readouterr().err
        assert ended == status, said
        return said

    return run


@pytest.fixture
def refused(cli, here, monkeypatch):
    """Run a command that must stop before it simulates, and leave every file as it is."""

    def run(line):
        before = contents(here)
        with monkeypatch.context() as patch:
            for module, name in (
                (training, "run_training"),
                (replaying, "replay_as_planned"),
                (api, "learning_curve"),
                (api, "rehearse"),
                (sweeping, "run_locally"),
                (api, "calibrate"),
            ):
                patch.setattr(module, name, lambda *_, **__: pytest.fail("It simulated."))
            said = cli(line, status=2)
        assert contents(here) == before
        return said

    return run


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"run {SEQUENCE} --out d", "timing.csv"),
        (f"run {SEQUENCE} --out d", "run.json"),
        (f"run {SEQUENCE} --out d --traces", "traces.pdf"),
        (f"run {SEQUENCE} --out d --record excitatory.v", "recorded.npz"),
        (f"run {','.join(['A:0.1'] * 13)} --out d", "piano_roll.png"),
        (f"train {SEQUENCE} --out d", "training.pdf"),
        ("replay d", "raster.png"),
        ("rehearse d --out d", "rehearsal.csv"),
        ("learning-curve d", "learning_curve.pdf"),
        ("plot d", "weights.png"),
        (f"sweep {SEQUENCE} --out d", "sweep.csv"),
        (f"sweep {SEQUENCE} --out d", "sweep.json"),
        (f"sweep {SEQUENCE} --out d", "sweep-runs.jsonl"),
    ],
)
def test_a_users_file_in_the_way_is_refused(refused, saved, line, name):
    (saved / name).write_text('{"mine": 1}')
    said = refused(f"{line} --overwrite")
    assert f"holds {name}," in said and "which spiking-seq did not write" in said


def test_a_link_is_the_users(refused, saved, here):
    (saved / "timing.csv").rename(here / "moved.csv")
    (saved / "timing.csv").symlink_to(here / "moved.csv")
    assert "did not write" in refused("replay d --overwrite")


def test_files_that_are_not_in_the_way_stay(cli, here):
    mine = ("weights.svg", "training.pdf", "raster.png", "piano_roll.png", "renditions.csv")
    for name in mine:
        (here / name).write_text(EVENTS)
    cli("run renditions.csv --out . --trials 0 --replays 1 --no-figures")
    cli(f"train {SEQUENCE} --out . {QUICK}")
    assert set(contents(here)) == {"run.json", "network.npz", *mine}
    assert all((here / name).read_text() == EVENTS for name in mine)


@pytest.mark.parametrize(
    ("line", "name", "text"),
    [
        ("run timing.csv --out .", "timing.csv", EVENTS),
        (f"run {SEQUENCE} --preset outcomes.csv --out .", "outcomes.csv", 'base = "default"'),
        ("replay d --stimulus timing.csv --out .", "timing.csv", EVENTS),
        ("sweep sweep.csv --out .", "sweep.csv", EVENTS),
    ],
)
def test_an_input_is_never_an_output(refused, saved, here, line, name, text):
    (here / name).write_text(text)
    assert "is an input" in refused(f"{line} --overwrite")


def test_a_preset_is_not_calibrated_over_itself(refused, here):
    (here / "my.toml").write_text('base = "default"  # and why')
    assert "another name" in refused("calibrate --preset my.toml --out ./my.toml --overwrite")


def test_an_input_stays_even_if_we_wrote_it(cli, refused, saved):
    timing = (saved / "timing.csv").read_bytes()
    source = "d/timing.csv --label-column label --duration-column trained_s --onset-column none"
    assert "is an input" in refused(f"run {source} --out d {QUICK}")
    cli(f"train {source} --out d {QUICK}")
    assert (saved / "timing.csv").read_bytes() == timing and not (saved / "spikes.npz").exists()


def test_what_later_commands_add_is_ours(cli, saved):
    cli(f"plot d {SKETCH}")
    cli("learning-curve d --replays 1 --no-figures")
    cli("replay d --replays 1 --no-figures --overwrite")
    assert {"weights.png", "learning_curve.csv"} < set(contents(saved))
    cli(f"train {SEQUENCE} --out d {QUICK}")
    assert set(contents(saved)) == {"run.json", "network.npz"}


def test_a_folder_of_format_1_can_be_overwritten(cli, here):
    folder = shutil.copytree(FORMAT_1 / "result", here / "d")
    figure = Figure(figsize=(1, 1))
    style.save(figure, "d/raster.png", "d/raster.pdf", "d/combined.svg", dpi=50)
    mine = {"weights.svg", "training.pdf", "rates.png"}
    for name in mine:
        figure.savefig(folder / name)
    cli(f"train {SEQUENCE} --out d {QUICK}")
    assert set(contents(folder)) == {"run.json", "network.npz", *mine}


def test_a_users_table_in_a_folder_of_format_1_is_refused(refused, here):
    (shutil.copytree(FORMAT_1 / "result", here / "d") / "timing.csv").write_text(EVENTS)
    assert "holds timing.csv, which" in refused("replay d --overwrite")


def test_a_sweep_of_format_1_can_be_overwritten_and_an_edited_table_stays(cli, refused, here):
    table = shutil.copytree(FORMAT_1 / "sweep_finished", here / "d") / "sweep.csv"
    line = f"sweep {SEQUENCE} --out d --trials 0 --replays 1"
    cli(f"{line} --overwrite")
    assert len(table.read_text().splitlines()) == 5
    table.write_text(table.read_text() + "my sums\n")
    assert "not as this sweep wrote it" in cli(line)
    (here / "d" / "sweep-runs.jsonl").write_text("")
    assert "did not write" in refused(line)
    assert table.read_text().endswith("my sums\n")


def meanwhile(monkeypatch, module, name, happening):
    work = getattr(module, name)

    def slow(*arguments, **options):
        happening()
        return work(*arguments, **options)

    monkeypatch.setattr(module, name, slow)


@pytest.mark.parametrize(
    ("line", "module", "work", "made"),
    [
        ("replay d --replays 1 --no-figures", replaying, "replay_as_planned", "timing.csv"),
        ("rehearse d --out d --replays 1 --no-figures", api, "rehearse", "rehearsal.csv"),
        ("learning-curve d --replays 1 --no-figures", api, "learning_curve", CHECKSUMS),
        (f"train {SEQUENCE} --from d --out d {QUICK}", training, "run_training", "network.npz"),
        (f"plot d {SKETCH}", figure_files, "write_figures", "weights.png"),
    ],
)
def test_a_newer_network_stays(cli, result, saved, monkeypatch, line, module, work, made):
    newer = replace(result.network, seed=7)
    meanwhile(monkeypatch, module, work, lambda: newer.save(saved, overwrite=True))
    said = cli(f"{line} --overwrite", status=1)
    assert "newer network" in said and "kept-1" in said
    assert {path.name for path in saved.iterdir()} == {"run.json", "network.npz", "kept-1"}
    assert ss.load(saved).seed == 7 and (saved / "kept-1" / made).exists()


def test_a_replay_meanwhile_is_no_newer_network(cli, result, saved, monkeypatch):
    other = replace(result, protocol=replace(result.protocol, seed=7))
    meanwhile(monkeypatch, api, "learning_curve", lambda: other.save(saved, overwrite=True))
    cli("learning-curve d --replays 1 --no-figures")
    assert (saved / "learning_curve.csv").exists()


def test_a_file_that_comes_in_the_way_costs_neither_it_nor_the_result(cli, saved, monkeypatch):
    (saved / "kept-1").mkdir()
    meanwhile(
        monkeypatch,
        replaying,
        "replay_as_planned",
        lambda: (saved / "timing.csv").write_text("mine"),
    )
    assert "kept-2" in cli("replay d --replays 1 --no-figures --overwrite --seed 7", status=1)
    assert (saved / "timing.csv").read_text() == "mine"
    assert ss.load_result(saved / "kept-2").protocol.seed == 7


def test_only_one_process_at_a_time_moves_files_in(result, saved, monkeypatch):
    monkeypatch.setattr(atomic, "_LONGEST_WAIT", 0.1)
    with atomic.one_at_a_time(saved), pytest.raises(ss.StorageError, match=r"locked.*kept-1"):
        result.network.save(saved, overwrite=True)
    assert (saved / "spikes.npz").exists()


def test_a_folder_is_locked_through_a_file_that_goes_again(tmp_path, monkeypatch):
    from spiking_seq.storage import atomic

    monkeypatch.setattr(atomic, "_LONGEST_WAIT", 0.2)
    with atomic.one_at_a_time(tmp_path) as first, atomic.one_at_a_time(tmp_path) as second:
        assert (first, second) == (True, False)
        assert [path.is_file() for path in tmp_path.iterdir()] == [True]  # which NFS can lock
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["network.npz", "run.json", "timing.csv", "spikes.npz"])
def test_no_single_file_replaces_one_of_a_result(refused, result, saved, here, name):
    (here / "alias").symlink_to("d")
    (here / "link.md").symlink_to(f"d/{name}")
    result.save("other")
    for out in (f"d/{name}", f"alias/../d/{name}", f"alias/{name}", "link.md", f"other/{name}"):
        for command in ("export d --to methods", "calibrate"):
            assert "not even --overwrite" in refused(f"{command} --out {out} --overwrite")
        with pytest.raises(ss.InputError, match="not even --overwrite"):
            write_methods(result, out, overwrite=True)
    if name != "run.json":
        (saved / name).rename(here / "store")
        (saved / name).symlink_to(here / "store")
        assert "not even --overwrite" in refused("export d --to methods --out store --overwrite")


def test_methods_replace_earlier_methods_and_no_figure(cli, result, saved):
    cli("plot d --figure weights --format svg")
    with pytest.raises(ss.InputError, match="not even --overwrite"):
        write_methods(result, "d/weights.svg", overwrite=True)
    cli("export d --to methods")
    cli("export d --to methods --out d/methods.md --overwrite")


@pytest.mark.parametrize(
    ("to", "out", "read"),
    [("methods", "e/sequence.csv", "csv"), ("csv", "e", "csv"), ("audacity", "e", "audacity")],
)
def test_an_export_never_replaces_what_the_network_learned_from(cli, refused, here, to, out, read):
    cli("run A:0.2,B:0.2 --replays 1 --no-figures --out first")
    cli(f"export first --to {read} --out e")
    source = "e/sequence.csv" if read == "csv" else "e/replay_0.txt"
    ss.train(here / source, trials=0, quiet=True).replay(1, quiet=True).save("d")
    assert "is an input" in refused(f"export d --to {to} --out {out} --overwrite")
