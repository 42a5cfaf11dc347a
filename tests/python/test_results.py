"""Reading files: tables, selection, and files that are unfinished, damaged or not ours."""

import fcntl
import os
import tracemalloc

import h5py
import numpy as np
import pytest

import ddesem
import synthetic

TAUS = [0.1 + 0.2, 0.95, 1.1]


@pytest.fixture
def path(tmp_path):
    return synthetic.write(tmp_path / "a.h5", {"tau": TAUS}, L=(2, 5), m=range(4, 30))


def test_selection_has_a_tolerance(path):
    results = ddesem.open(path)
    assert len(results) == len(results.cases) == 156
    assert set(results.select(tau=0.3)["tau"]) == {0.1 + 0.2}
    assert results.select(tau=0.951).empty
    assert len(results.select(tau=0.951, atol=0.01)) == 52
    assert len(results.select(tau=[0.3, 1.1], L=5, m=slice(None, 6), status="converged")) == 6
    with pytest.raises(ddesem.InputError, match="unknown column 'tua'; did you mean 'tau'"):
        results.select(tua=1)


def test_the_orbit_of_a_selection_is_its_most_accurate_case(path):
    with ddesem.open(path) as results:
        orbit = results.orbit(tau=0.95, m=slice(4, 12))
        with pytest.raises(ddesem.InputError, match="3 different orbits match; select by tau"):
            results.orbit(L=5)
        with pytest.raises(ddesem.InputError, match="no row 156"):
            results.orbit(156)
    assert (orbit.L, orbit.m, orbit.period, orbit.parameters) == (5, 12, 2.95, {"tau": 0.95})
    assert orbit(0.3) == pytest.approx(synthetic.wave(0.3, 0.95), abs=1e-6)
    with pytest.raises(ddesem.InputError, match="has been closed"):
        results.orbit(0)


def test_parameters_may_have_the_names_of_columns(tmp_path):
    sweep = {"m": [1.0, 2.0], "max_y": [3.0], "lambda": [0.5], "rtol": [7.0]}
    results = ddesem.open(synthetic.write(tmp_path / "a.h5", sweep, m=(4, 5, 6)))
    chosen = results.select({"parameters/m": 2, "lambda": 0.5, "rtol": 7}, m=5)
    assert chosen[["parameters/m", "m", "parameters/max_y"]].values.tolist() == [[2, 5, 3]]
    assert ddesem.rates(results)["parameters/m"].tolist() == [1, 2]


def test_rates_and_orders_leave_out_the_floor(path):
    results = ddesem.open(path)
    rates = ddesem.rates(results, results.select(tau=1.1))
    assert rates["fitted_eta"].tolist() == pytest.approx(np.log([4, 10]))
    assert rates["m_max"].tolist() == [18, 11]
    orders = ddesem.orders(results, results.select(tau=1.1))
    assert orders["fitted_order"].tolist() == pytest.approx(list(range(4, 12)))


def test_the_error_against_the_finest_case_is_the_true_one(tmp_path):
    results = ddesem.open(synthetic.write(tmp_path / "a.h5", L=(8,), m=(6, 13, 15)))
    t = np.append(np.linspace(0, 1, 20001), np.arange(8) / 8 - 1e-12)
    slope = 2 * np.pi * (1 + 1.5 * np.cos(2 * np.pi * t)) / (1.5 + np.cos(2 * np.pi * t))**2
    exact = np.abs(results.orbit(0).derivative(t)[:, 0] - slope).max()
    table = ddesem.errors_against_finest(results)
    assert table["m"].tolist() == [6]
    assert table.at[0, "error"] == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("name, err, formula", [
    ("geometric", lambda m: 3 * np.exp(-0.5 * m), "exp(-0.500 m)"),
    ("geometric with power", lambda m: m**1.5 * np.exp(-0.5 * m), "m^1.50 exp(-0.500 m)"),
    ("stretched", lambda m: 7 * np.exp(-2 * m**0.6), "exp(-2.000 m^0.600)"),
    ("power", lambda m: 5 * m**-8.0, "m^-8.00")])
def test_each_law_of_decay_is_recognised(name, err, formula):
    m = np.arange(10, 121, 5)
    laws = {law.name: law for law in ddesem.decay_laws(m, err(m))}
    assert laws[name].formula == formula and laws[name].rms < 1e-10
    assert laws[name](130) == pytest.approx(err(130), rel=1e-8, abs=0)
    assert laws["power" if name == "geometric" else "geometric"].rms > 0.05


def test_unfinished_and_damaged_cases_show_as_pending(path):
    with h5py.File(path, "r+") as file:
        file["cases/status"][1] = 0
        file["cases/period"][2] = 7.0
        file["profiles/y"][file["cases/profile_offset"][3] + 1] = 0.5
    results = ddesem.open(path)
    assert results.counts() == {"pending": 3, "converged": 153}
    assert results.cases["period"].isna().tolist()[:5] == [False, True, True, True, False]
    assert results.cases["tau"].tolist()[:3] == TAUS
    assert ["checksum" in text for text in results.cases["message"][1:4]] == [False, True, True]
    with pytest.raises(ddesem.InputError, match="row 3 .* is pending"):
        results.orbit(3)


def test_a_file_opens_while_a_writer_holds_its_lock(path):
    with open(path, "r+b") as writer:
        fcntl.flock(writer, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert ddesem.open(path).counts() == {"converged": 156}


def test_an_open_file_does_not_keep_a_writer_out(path):
    with ddesem.open(path) as results, open(path, "r+b") as writer:
        fcntl.flock(writer, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert results.orbit(0).period == 2.3


def test_a_truncated_file_shows_the_cases_that_it_holds(path):
    os.truncate(path, path.stat().st_size - 8 * (2 * (5 * 29 + 1) - 3))
    results = ddesem.open(path)
    assert results.cases["status"].tolist() == ["converged"] * 154 + ["pending"] * 2


@pytest.mark.parametrize("libver, superblock", [("v108", 2), ("v110", 3)])
def test_a_truncated_file_of_a_newer_hdf5_format_opens_too(path, libver, superblock):
    newer = path.with_name("newer.h5")
    with h5py.File(path) as old, h5py.File(newer, "w", libver=(libver, libver)) as new:
        new.attrs.update(old.attrs)
        old.copy("cases", new)
        for name in ("profiles/t", "profiles/y"):
            new.create_dataset_like(name, old[name])
        new.flush()
        for name in ("profiles/t", "profiles/y"):
            new[name][:] = old[name][:]
    assert newer.read_bytes()[8] == superblock
    os.truncate(newer, newer.stat().st_size - 8)
    results = ddesem.open(newer)
    assert results.is_truncated
    assert results.cases["status"].tolist() == ["converged"] * 155 + ["pending"]


def test_shards_with_thousands_of_names_merge(tmp_path):
    names = [f"y{k}" for k in range(4100)]
    shards = [synthetic.write(tmp_path / f"{index}.h5", L=(1,), m=(2,), variables=names,
                              columns={"case": [index - 1]},
                              attributes={"shard_index": index, "shard_count": 2,
                                          "total_cases": 2, "settings": ""}) for index in (1, 2)]
    joined = tmp_path / "all.h5"
    assert ddesem.merge(shards, joined) == {"converged": 2}
    os.truncate(joined, joined.stat().st_size - 8)
    results = ddesem.open(joined)
    assert list(results.variables) == names and results.finished.tolist() == [True, False]


def test_a_large_file_is_not_read_for_its_table_or_for_one_orbit(path):
    with h5py.File(path, "r+") as file:
        for name in ("profiles/t", "profiles/y"):
            values = file.pop(name)[:]
            file.create_dataset(name, (10**9, *values.shape[1:]), "f8")[:len(values)] = values
        file["profiles/y"][1] = 0.5
    tracemalloc.start()
    results = ddesem.open(path)
    counts, period = results.counts(), results.orbit(1).period
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (counts, period) == ({"converged": 156}, 2.95) and peak < 10**7
    with pytest.raises(ddesem.InputError, match="checksum is wrong"):
        results.orbit(0)
    assert ddesem.open(path, verify=True).counts() == {"pending": 1, "converged": 155}


def test_a_newer_format_is_refused(tmp_path):
    path = synthetic.write(tmp_path / "a.h5", attributes={"format_version": 2})
    with pytest.raises(ddesem.InputError, match="newer format version 2.*upgrade"):
        ddesem.open(path)
