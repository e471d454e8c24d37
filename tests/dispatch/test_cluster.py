"""A real scheduler and two worker processes, on loopback."""

import os
import socket
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.dispatch import cluster
from equilibrium.dispatch.siblings import Siblings
from equilibrium.studies.sweep import sweep
from tests.command_line import run_command

distributed = pytest.importorskip("distributed", reason="needs the `dask` extra")

LOOPBACK = "127.0.0.1"
FLOORS = {"contracts.support.floor_rate": [0.02, 0.03, 0.04, 0.05, 0.06, 0.09]}


def start_scheduler():
    return distributed.LocalCluster(
        n_workers=0,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    )


class Workers:
    def __init__(self, client):
        self.client, self.processes = client, []

    def keep_two(self):
        line = [sys.executable, "-m", "distributed.cli.dask_worker", self.client.scheduler.address]
        line += ["--host", LOOPBACK, "--dashboard-address", f"{LOOPBACK}:0", "--no-dashboard"]
        while len(self.processes) < 2:
            self.processes.append(subprocess.Popen([*line, "--no-nanny", "--nthreads", "1"]))
        self.client.wait_for_workers(2, timeout=120)

    def kill(self, process):
        self.processes.remove(process)
        process.kill()
        process.wait()

    def kill_the_one_holding_most(self):
        held, ids = self.client.has_what(), self.client.run(os.getpid)
        address = max(held, key=lambda worker: len(held[worker]))
        assert held[address]
        self.kill(next(process for process in self.processes if process.pid == ids[address]))


@pytest.fixture(scope="module")
def pool():
    with start_scheduler() as scheduler, distributed.Client(scheduler, set_as_default=False) as own:
        workers = Workers(own)
        yield workers
        for process in list(workers.processes):
            workers.kill(process)


@pytest.fixture
def workers(pool):
    pool.keep_two()
    return pool


def assert_same_point(found, local):
    assert found.status == "solved"
    np.testing.assert_equal(asdict(found.point), asdict(local.point))


def test_a_solve_gives_the_local_point_and_sends_the_series_once(workers):
    case = eq.load_case("toy", {"contracts.support.pricing": "negotiated"})
    with distributed.get_task_stream(workers.client) as stream:
        solution = eq.solve(case, client=workers.client)
    assert_same_point(solution, eq.solve(case))
    assert sum("keep" in task["key"] for task in stream.data) == 2
    assert len({task["worker"] for task in stream.data if "dispatch" in task["key"]}) == 2


def test_a_batch_may_lack_the_scenario_that_predicts_its_own(workers):
    values = {"series.years": [2101], "series.steps": 730, "scenarios.gas_cost": [70, 90, 150, 220]}
    case = eq.load_case("gb2035", values)
    assert len(Siblings.of(case.to_market()).varied)
    assert_same_point(eq.solve(case, client=workers.client), eq.solve(case))


def test_an_appraisals_resamples_are_the_same_on_the_workers(workers):
    case, options = eq.load_case("toy"), {"dear": {"set": {"storage.ldes.wacc": 0.08}}}
    with distributed.get_task_stream(workers.client) as stream:
        there = eq.appraise(case, options=options, resamples=3, client=workers.client)
    here = eq.appraise(case, options=options, resamples=3)
    pd.testing.assert_frame_equal(there.resamples, here.resamples, check_exact=True)
    assert any("solve" in task["key"] for task in stream.data)


def test_gauss_seidel_dispatches_on_the_workers_too(workers):
    case = eq.load_case("risk-averse")
    with distributed.get_task_stream(workers.client) as stream:
        solution = eq.solve(case, "gauss-seidel", client=workers.client)
    assert_same_point(solution, eq.solve(case, "gauss-seidel"))
    assert stream.data


def test_the_commands_take_a_schedulers_address(workers, capsys, tmp_path):
    there = "--scheduler", workers.client.scheduler.address
    status, out, _ = run_command(capsys, "solve", "risk-averse", *there)
    assert (status, "750.6" in out) == (0, True)
    line = "sweep", "toy", "--vary=contracts.support.floor_rate=0.02:0.06:0.01", "--out"
    assert run_command(capsys, *line, tmp_path / "there", *there)[0] == 0
    assert run_command(capsys, *line, tmp_path / "here")[0] == 0
    tables = [(tmp_path / name / "sweep.csv").read_bytes() for name in ("there", "here")]
    assert tables[0] == tables[1]


def test_a_solve_is_unchanged_by_the_death_of_a_worker(workers):
    def kill(step):
        if step.number == 4:
            workers.kill_the_one_holding_most()

    case = eq.load_case("toy")
    assert_same_point(eq.solve(case, client=workers.client, progress=kill), eq.solve(case))
    assert len(workers.processes) == 1


def test_a_sweep_is_unchanged_by_the_death_of_a_worker(workers):
    def kill(done, _):
        if done == 2:
            workers.kill_the_one_holding_most()

    case, vary = eq.load_case("toy"), FLOORS | {"contracts.support.cap_rate": [0.12, None]}
    table = sweep(case, vary, client=workers.client, progress=kill)
    pd.testing.assert_frame_equal(table, sweep(case, vary), check_exact=True)
    assert len(workers.processes) == 1


def test_losing_the_client_is_an_error_in_words_and_keeps_finished_points(workers, tmp_path):
    client = distributed.Client(workers.client.scheduler.address, set_as_default=False)
    with pytest.raises(ConnectionError, match="run this again"):
        sweep(
            eq.load_case("toy"), FLOORS, tmp_path, client=client, progress=lambda *_: client.close()
        )
    assert len(pd.read_csv(tmp_path / "sweep.csv")) == 1


def test_an_address_without_a_scheduler_is_bad_input(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{deaf.getsockname()[1]}"
        status, _, err = run_command(capsys, "solve", "toy", "--scheduler", address)
    assert status == 2
    assert f"no Dask scheduler at {address!r}" in err


@pytest.mark.parametrize("address", ["", LOOPBACK, f"{LOOPBACK}:port", f"http://{LOOPBACK}:1"])
def test_a_malformed_address_is_refused_before_any_connection(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", pytest.fail)
    with pytest.raises(eq.InputError, match="tcp://HOST:8786"), cluster.connected(address):
        pass


def test_what_is_not_a_client_is_refused():
    with pytest.raises(eq.InputError, match=r"distributed\.Client"):
        eq.solve(eq.load_case("toy"), client=object())


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(eq.InputError, match="`dask` extra"):
        sweep(eq.load_case("toy"), FLOORS, client=object())
