"""`table`, `figures` and CSV export, on files of every shape; bad input; outputs that exist."""

import csv
import io
import os
import random
import resource
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ddesem
import synthetic
from ddesem import cli, figures, selection, tables

MODULE = [sys.executable, "-m", "ddesem"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(ddesem.__file__).parents[1])}


@pytest.fixture
def study(post):
    return synthetic.write("a.h5", {"tau": [0.95, 1.1]}, L=(2, 5), m=range(4, 9))


def drawn(output):
    return [line.rsplit("-", 1)[1].removesuffix(".png") for line in output.splitlines()]


def test_table_prints_the_cases_and_the_studies(post, study):
    cases, rates, orders, errors = post("table", study, "--where", "tau=1.1").split("\n\n")
    assert cases.splitlines()[1].split()[:7] == "1 1.1 2 4 converged 3.1 3.9062e-03".split()
    assert [line.split()[2] for line in rates.splitlines()[2:]] == ["1.386", "2.303"]
    assert [line.split()[2] for line in orders.splitlines()[2:]] == [f"{m}.00" for m in range(4, 9)]
    assert errors.splitlines()[1].split()[-2:] == ["error", "error_bound"]
    assert post("table", study, "--where", "m=7:", "--where", "L=5,6", "--columns", "m,tau",
                "--csv") == "m,tau\n7,0.95\n8,0.95\n7,1.1\n8,1.1\n"


def test_table_prints_every_digit_of_a_quad_run(post):
    synthetic.write("a.h5", {"tau": [0.95]}, columns={
        "period": [np.pi], "period_low": [1.2246467991473532e-16],
        "parameters_low/tau": [4.4408920985006264e-17]})
    for options in ([], ["--csv"]):
        words = post("table", "a.h5", *options).replace(",", " ").split()
        assert "3.1415926535897932384626433832795" in words and "0.95" in words


def test_csv_keeps_numbers_whole_and_text_inert(post):
    messages = [b"=1+2", b" @SUM(A1)", b"-2+3", b'a,"b"\r\n+c', b"x;=cmd|y", b"-1.5"]
    synthetic.write("a.h5", {"=p": np.arange(1, 7) / -7}, columns={"message": np.array(messages)})
    post("export", "a.h5", "-o", "a.csv")
    rows = sorted(csv.DictReader(open("a.csv", newline="")), key=lambda row: row["row"])
    assert [row["message"] for row in rows] == [
        "'=1+2", "' @SUM(A1)", "'-2+3", 'a,"b"  +c', "x;'=cmd|y", "-1.5"]
    assert [float(row["'=p"]) for row in rows] == list(np.arange(1, 7) / -7)


def test_an_orbit_is_exported_in_model_time(post, study):
    post("export", study, "--where", "tau=1.1", "--samples", 9, "-o", "orbit.csv")
    table = pd.read_csv("orbit.csv")
    assert list(table) == ["t", "y"]
    assert table["t"].tolist() == pytest.approx(np.linspace(0, 3.1, 9))
    assert table[["y"]].to_numpy() == pytest.approx(synthetic.wave(np.arange(9) / 8, 1.1), abs=1e-3)


@pytest.mark.parametrize("layout, expected", [
    ({}, ["profiles"]),
    ({"profiles": False}, []),
    ({"profiles": False, "m": (4, 5)}, ["convergence", "condition"]),
    ({"L": (2, 4)}, ["profiles", "order", "error", "condition"]),
    ({"m": (4, 5), "columns": {"status": np.array([2, 0], "i1")}}, ["status"]),
    ({"L": (), "profiles": False}, ["status"]),
    ({"sweep": {"$a": [1, 2, 3], "_b$": [0.1, 1, 100], "周": [1, 2]},
      "variables": ("_x", "$y$", r"$\frac", "τ", "z"), "delay": lambda t: 0.3 + 0 * t},
     ["profiles", "circle_map", "map", "sweep"])])
@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_figures_and_tables_follow_from_what_the_file_holds(post, layout, expected):
    synthetic.write("a.h5", **layout)
    assert drawn(post("figures", "a.h5", "-o", "out")) == expected
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in Path("out").glob("*"))
    assert post("table", "a.h5").startswith("row")
    for name in set(cli.TABLES) - {"errors"}:
        post("table", "a.h5", "--show", name)


def test_the_help_names_every_figure_and_table(capsys):
    with pytest.raises(SystemExit):
        cli.main(["figures", "--help"])
    assert ", ".join(figures.CAPTIONS) in " ".join(capsys.readouterr().out.split())
    assert cli.TABLES == tuple(tables.TITLES)


def test_a_few_orbits_stand_for_every_branch_and_crossing(tmp_path):
    results = ddesem.open(synthetic.write(tmp_path / "a.h5", {"tau": range(1, 41)}, columns={
        "branch": np.array([0] * 39 + [1], "i4")}))
    assert selection.representatives(results, results.cases, 4)["tau"].tolist() == [1, 20, 39, 40]


def test_plots_go_onto_the_given_axes(study):
    results, (left, right) = ddesem.open(study), Figure().subplots(1, 2)
    assert results.orbit(tau=1.1).plot(left, "y", scaled=False, color="red") is left
    curve, mesh = left.lines
    assert curve.get_color() == "red" and mesh.get_xdata() == pytest.approx(np.arange(6) * 0.62)
    ddesem.plots.convergence(results, results.select(tau=1.1), right)
    assert right.get_legend_handles_labels()[1] == ["L = 2,  η = 1.39", "L = 5,  η = 2.30"]


@pytest.mark.parametrize("arguments, message", [
    ("", "required: COMMAND"),
    ("tabel a.h5", "invalid choice: 'tabel'"),
    ("table none.h5", "cannot read none.h5: No such file"),
    ("table .", "is not a file"),
    ("table text.ini", "not an HDF5 file"),
    ("table other.h5", "not a results file"),
    ("table a.h5 --where tau", "is not NAME=VALUE"),
    ("table a.h5 --where tau=one", "'one' is not one"),
    ("table a.h5 --where tau=1", "tau takes the values 0.95, 1.1"),
    ("table a.h5 --where status=convergd", "did you mean 'converged'"),
    ("table a.h5 --columns perod", "did you mean 'period'"),
    ("table a.h5 -o a.h5 --overwrite", "is also the input"),
    ("figures a.h5 -o text.ini", "give -o a folder"),
    ("figures a.h5 -o out.png", "give -o a folder"),
    ("figures a.h5 --format jpg", "unknown format 'jpg'"),
    ("figures a.h5 --only profile", "did you mean 'profiles'"),
    ("figures a.h5 --only multipliers", "no data for the figure 'multipliers'"),
    ("figures a.h5 --mesh 3,4", "no solved case has L = 3 and m = 4 at tau = 0.95"),
    ("figures a.h5 --variables x", "unknown variable 'x'"),
    ("report a.h5 -o text.ini", "text.ini exists"),
    ("export a.h5 -o a.txt", "end it in .csv or .mat"),
    ("export a.h5 -o text.ini/a.csv", "text.ini is not a folder"),
    ("export a.h5 -o a.csv --case 20", "no row 20"),
    ("export a.h5 -o a.csv --what orbit", "2 different orbits match"),
    ("export a.h5 -o a.mat --what rates", "export the rates to .csv"),
    ("export a.h5 -o a.mat --parameters b", "unknown parameter 'b'"),
    ("import text.ini", "save('-v7'"),
    ("import a.h5 -o b.h5", "written as CSV"),
    ("merge a.h5", "with -o"),
    ("merge a.h5 -o b.h5", "is not a shard")])
def test_bad_input_gets_one_line_and_writes_nothing(post, study, arguments, message):
    Path("text.ini").write_text("[equations]\n")
    h5py.File("other.h5", "w").close()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in post(*arguments.split(), status=2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_file_cut_anywhere_gives_a_table_or_a_message(post, study, capsys):
    whole, statuses = Path(study).read_bytes(), set()
    for size in [0, 7, 50, *random.Random(1).sample(range(len(whole)), 40), len(whole) - 1]:
        Path("cut.h5").write_bytes(whole[:size])
        statuses.add(cli.main(["table", "cut.h5", "--csv"]))
        output = capsys.readouterr().out
        if output:
            solved = pd.read_csv(io.StringIO(output)).query("status == 'converged'")
            assert len(solved) < 20 and (solved["period"] == 2 + solved["tau"]).all()
    assert statuses == {0, 2}


def test_only_its_own_figures_are_replaced_unasked(post, study):
    command = ("figures", study, "-o", "out", "--only", "profiles", "--format", "png,pdf,svg")
    assert post(*command).split()[::2] == ["wrote"] * 3
    assert post(*command).split()[::2] == ["replaced"] * 3
    Path("out/a-profiles.svg").write_text("drawn in an editor")
    assert "a-profiles.svg exists" in post(*command, status=2)
    assert Path("out/a-profiles.svg").read_text() == "drawn in an editor"
    post(*command, "--overwrite")
    assert "<svg" in Path("out/a-profiles.svg").read_text()


def test_a_failed_write_leaves_the_old_file(study):
    def allow_100_bytes():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    Path("a.csv").write_text("old")
    done = subprocess.run([*MODULE, "export", study, "-o", "a.csv", "--overwrite"],
                          env={**ENVIRONMENT, "PYTHONDONTWRITEBYTECODE": "1"}, text=True,
                          capture_output=True, preexec_fn=allow_100_bytes)
    assert done.returncode == 2
    assert done.stderr == "ddesem-post: cannot write a.csv: File too large\n"
    assert Path("a.csv").read_text() == "old" and sorted(os.listdir()) == ["a.csv", "a.h5"]


def test_a_closed_pipe_is_no_error(study):
    with subprocess.Popen([*MODULE, "table", study], env=ENVIRONMENT, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
