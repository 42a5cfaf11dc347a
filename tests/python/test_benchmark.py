"""The benchmark's caps, ratios and checks, without timing anything."""

import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "runs"))
from benchmark import auto, hard_models, simulation  # noqa: E402
from benchmark.answers import Answers, known_values  # noqa: E402
from benchmark.process import Failure, OutOfTime, run  # noqa: E402
from benchmark.table import Figure, Reading, Row, mean_of  # noqa: E402
from benchmark.whole_runs import Program, Task, Timed  # noqa: E402

STOPPED = Figure([30], capped=True)


def write_results(path, periods=(3.0, 4.0), status=(1, 1), fold=1.5, doubt=b""):
    with h5py.File(path, "w") as file:
        file.attrs["swept"], file.attrs["continued"] = ["tau"], "tau"
        file["cases/parameters/tau"], file["cases/period"] = [1.0, 2.0], periods
        file["cases/status"] = np.int8(status)
        file["cases/status"].attrs["flag_meanings"] = "pending converged diverged"
        file["bifurcations/parameters/tau"], file["bifurcations/period"] = [fold], [3.5]
        file["bifurcations/type"] = np.array([b"fold"])
        file["bifurcations/doubt"] = np.array([doubt], "S20")
    return path


@pytest.fixture
def answers(tmp_path):
    return lambda **changes: Answers.read(write_results(tmp_path / "results.h5", **changes))


@pytest.fixture
def run_file(tmp_path):
    file = tmp_path / "model.ini"
    file.write_text("# expect cases tau=2 status=converged period=4\n"
                    "# expect bifurcations type=fold tau=1.5 rtol=1e-6\n")
    return file


@pytest.mark.parametrize("ours, other, reading, verdict", [
    (Figure([1, 2, 4]), Figure([8, 8, 8]), Reading.SPEED, "4× faster (2–8)"),
    (Figure([6]), Figure([2]), Reading.SPEED, "3× slower"),
    (Figure([1, 2, 4]), STOPPED, Reading.SPEED, "at least 15× faster"),
    (STOPPED, Figure([10]), Reading.SPEED, "at least 3× slower"),
    (STOPPED, Figure([3]), Reading.COST, "at least 10× as long"),
    (Figure([3]), STOPPED, Reading.COST, "at most 0.1× as long"),
    (STOPPED, STOPPED, Reading.SPEED, ""),
    (Figure([1]), Figure([2]), Reading.NONE, ""),
])
def test_a_ratio_says_its_direction_and_its_bound(ours, other, reading, verdict):
    assert Row("", ours, other, reading).verdict == verdict


def test_the_geometric_mean_is_a_bound_if_a_run_was_stopped():
    assert str(mean_of([Figure([1, 2, 9]), Figure([8])])) == "4 s"
    assert str(mean_of([Figure([1.2]), STOPPED])) == "over 6 s"


def test_work_that_is_lost_in_the_start_up_is_not_shown():
    assert Timed(Figure([0.75]), 0.25, None).work.value == 0.5
    assert Timed(Figure([0.251]), 0.25, None).work is None


def test_only_the_cap_counts_as_out_of_time(tmp_path):
    with pytest.raises(OutOfTime):
        run(["sh", "-c", "while :; do :; done"], tmp_path, cap=1)
    with pytest.raises(Failure):
        run(["sh", "-c", "kill -KILL $$"], tmp_path, cap=1)


def test_a_stopped_run_is_made_once(tmp_path, run_file, monkeypatch):
    calls = []

    def stop(self, task):
        calls.append(task)
        raise OutOfTime

    monkeypatch.setattr(Program, "start", lambda self, ranks: 0.1)
    monkeypatch.setattr(Program, "_run", stop)
    program = Program(tmp_path / "ddesem", tmp_path, rounds=3, cap=30, failures=[])
    assert [str(program.time(Task(run_file)).whole) for _ in range(2)] == 2 * ["over 30 s"]
    assert len(calls) == 1


def test_a_wrong_period_is_a_failure_and_marks_its_time(tmp_path, run_file, answers, monkeypatch):
    monkeypatch.setattr(Program, "start", lambda self, ranks: 0.1)
    monkeypatch.setattr(Program, "_run", lambda self, task: (2.0, answers(periods=(3, 4.1))))
    failures = []
    timed = Program(tmp_path / "ddesem", tmp_path, 2, 30, failures).time(Task(run_file))
    assert str(timed.whole) == "2 s (2–2), WRONG RESULT"
    assert len(failures) == 1 and "period=4" in failures[0]


def test_known_values_confirm_only_their_own_rows(answers, run_file):
    found = answers()
    assert found.unconfirmed() == "2 of 2 periods and 1 of 1 bifurcations"
    assert found.misses(known_values(run_file)) == []
    assert found.unconfirmed() == "1 of 2 periods"
    found.compare(answers())
    assert found.unconfirmed() == ""


@pytest.mark.parametrize("fault", [
    {"periods": (3, 4.000001)}, {"periods": (4, 3)}, {"periods": (3, np.nan)},
    {"status": (1, 2), "periods": (3, np.nan)}, {"fold": 1.501}])
def test_a_wrong_result_fails_both_checks(answers, run_file, fault):
    assert len(answers(**fault).misses(known_values(run_file))) == 1
    with pytest.raises(Failure, match="missing or different"):
        answers(**fault).compare(answers())


def test_a_doubted_bifurcation_of_the_other_program_confirms_nothing(answers):
    found = answers()
    found.compare(answers(fold=1.7, doubt=b"not located"))
    assert found.unconfirmed() == "1 of 1 bifurcations"


def test_the_diagram_of_auto_is_checked_too(tmp_path, run_file):
    def misses(period):
        (tmp_path / "fort.7").write_text("   0    PT  TY  LAB  PAR(1)  PERIOD\n"
                                         "  -1     7   5    2  1.5E+000  3.5E+000\n"
                                         f"  -1    -9  -4    3  2.0E+000  {period}\n")
        points = [(*point, True) for point in auto.read_points(tmp_path / "fort.7")]
        return auto.answers_of(points, "tau").misses(known_values(run_file))

    assert misses(4.0) == []
    assert len(misses(4.001)) == 1


def test_every_hard_model_has_a_known_period(tmp_path):
    files = hard_models.run_files(None, tmp_path)
    assert len(files) == 11
    for file in files:
        assert any("period" in known.values for known in known_values(file)), file


def test_the_reference_of_a_simulation_is_exact_and_a_short_series_fails():
    model = simulation.Feedback("", "", 1, [1.0], 2, "", "", lambda u: -u)
    reference = model.reference()
    # y = 2 exp(-t) - 1 until t = 1, and then 1 + (2/e - 2t) exp(1 - t).
    exact = [1, 2 / np.e - 1, 1 + (2 / np.e - 4) / np.e]
    assert simulation.error_of(exact, reference) < 1e-14
    assert simulation.error_of(exact[:2], reference) == np.inf


def test_desolve_is_reported_missing_without_r(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert simulation.missing_for_desolve() == "no R"
