"""The reproduction script, and the paper's claims on a fresh quick run and on the saved data."""

import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "results"
sys.path.insert(0, str(ROOT / "scripts"))
NAMES, report = import_module("paper").NAMES, import_module("paper.report")


def read(folder):
    return pd.read_csv(folder / "reproduction.csv", dtype=str, keep_default_na=False)


def script(*arguments, status=0):
    command = [sys.executable, ROOT / "scripts" / "reproduce_paper.py", *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=900)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    out = tmp_path_factory.mktemp("quick")
    script("--quick", "--out", out)
    return out


@pytest.fixture(scope="module")
def fresh(quick):
    modules = {name: import_module(f"paper.{name}") for name in NAMES}
    return {
        claim.id: claim
        for name, module in modules.items()
        for claim in module.claims(report.load(name, quick / "paper"))
    }


@pytest.mark.parametrize(("claim", "verdict"), read(RESULTS)[["id", "verdict"]].to_numpy().tolist())
def test_each_verdict_about_rates_follows_from_a_fresh_run(claim, verdict, fresh):
    holds = verdict == "holds" or verdict.startswith("holds in rates")
    assert fresh[claim].rate.holds == holds, fresh[claim].rate.text


@pytest.mark.parametrize("claim", ["weight_falls", "weight_limits", "self_weight_rises"])
def test_claims_about_spikes_that_need_few_trials(claim, fresh):
    assert fresh[claim].spiking.holds, fresh[claim].spiking.text


def test_a_run_writes_every_figure_with_its_data(quick):
    def files(folder):
        return {path.name for path in (folder / "paper").iterdir() if path.suffix != ".pdf"}

    assert files(quick) == files(RESULTS)
    assert len(list(quick.glob("paper/*.png"))) == 11
    assert read(quick).id.tolist() == read(RESULTS).id.tolist()
    assert set(read(quick).run) == {"quick"}


def test_the_saved_data_give_the_published_table():
    rows = pd.concat([report.judge(name, report.load(name, RESULTS / "paper")) for name in NAMES])
    assert rows.to_numpy().tolist() == read(RESULTS).to_numpy().tolist()
    assert set(rows.run) == {"full"}
    page = (ROOT / "docs" / "reproduction.md").read_text(encoding="utf-8")
    assert report.markdown(RESULTS / "reproduction.csv") in page


def test_redrawing_one_figure_replaces_only_its_rows(tmp_path):
    shutil.copytree(RESULTS / "paper", tmp_path / "paper")
    stale = read(RESULTS)
    stale.loc[stale.figure == "figure6", "id"] = "stale"
    stale.to_csv(tmp_path / "reproduction.csv", index=False)
    script("figure6", "--redraw", "--pdf", "--out", tmp_path)
    assert read(tmp_path).equals(read(RESULTS))
    assert (tmp_path / "paper" / "figure6.pdf").read_bytes().startswith(b"%PDF")


def test_bad_requests_are_explained(tmp_path):
    assert "no figure 'figure9'" in script("figure9", status=2).stderr
    assert "another folder" in script("--quick", "--out", RESULTS, status=2).stderr
    assert "without --redraw" in script("--redraw", "--out", tmp_path, status=1).stderr
