"""One contract for the three back ends."""

import gc
import itertools
import os
import signal
import sys
import weakref

import pytest
from faults import PATIENCE, dask_cluster, free_port

from burnlab.agents import IID, Group, Uniform
from burnlab.mechanisms import VCG, InputError, RunError, UnitDemand
from burnlab.sim import BurnModel
from burnlab.sim.parallel.pools import ATTEMPTS, WorkerDiedError
from burnlab.sim.parallel.workers import Failed, open_workers


@pytest.fixture(scope="module", params=["serial", "local", "dask"])
def workers(request, tmp_path_factory):
    if request.param != "dask":
        with open_workers(1 if request.param == "serial" else 2) as opened:
            yield opened
        return
    with dask_cluster(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.add_workers(2)
        with open_workers(scheduler=cluster.address) as opened:
            yield opened


def test_map_keeps_the_order_of_a_large_closure(workers):
    squares = [number**2 for number in range(100_000)]
    assert list(workers.map(lambda item: squares[item], range(20))) == squares[:20]
    assert list(workers.map(abs, [])) == []


def test_map_is_lazy_and_may_be_left(workers):
    taken = itertools.count()
    assert list(itertools.islice(workers.map(lambda item: -item, taken), 3)) == [0, -1, -2]
    assert next(taken) <= 7
    assert list(workers.map(str, [1, 2])) == ["1", "2"]


def test_map_raises_in_its_turn(workers):
    results = workers.map(lambda item: 1 / item, [1, 2, 0, 4])
    assert [next(results), next(results)] == [1, 0.5]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_the_others_finish_when_one_raises_or_exits(workers):
    found = dict(workers.completed(lambda n: sys.exit(1) if n == 1 else 6 // n, range(4)))
    assert [type(found[n].error) for n in (0, 1)] == [ZeroDivisionError, SystemExit]
    assert (found[2], found[3]) == (3, 2)


def test_a_result_can_lead_to_another_item(workers):
    found = workers.completed(lambda n: 2 * n, [1, 3], lambda n: n if n < 10 else None)
    assert dict(found) == {1: 2, 2: 4, 4: 8, 8: 16, 3: 6, 6: 12}


def test_blas_has_one_thread(workers):
    def threads(_, loads_blas=UnitDemand):
        import threadpoolctl

        return {library["num_threads"] for library in threadpoolctl.threadpool_info()}

    assert list(workers.map(threads, [0])) == [{1}]


def test_two_workers_work_at_once_and_a_killed_one_is_replaced(workers, tmp_path):
    if workers.pool is None:
        pytest.skip("this process is the only worker")

    def meet(item):
        import time

        if item == 0 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        (tmp_path / str(item)).touch()
        deadline = time.monotonic() + PATIENCE
        while item == 1 and workers_are_local and not (tmp_path / "0").exists():
            assert time.monotonic() < deadline, "the other worker never came"
            time.sleep(0.01)
        return item

    # Dask may queue the second attempt behind the other task.
    workers_are_local = type(workers.pool).__name__ == "Processes"
    assert list(workers.map(meet, [0, 1])) == [0, 1]
    assert (tmp_path / "died").exists()


def test_a_worker_on_another_python_loads_nothing(workers, tmp_path, monkeypatch):
    if workers.pool is None:
        pytest.skip("this process is the only worker")

    class LeavesATrace:
        def __reduce__(self):
            return os.mkdir, (tmp_path / "loaded",)

    monkeypatch.setattr("burnlab.sim.parallel.worker.PYTHON", "Python 3.2", raising=False)
    theirs = "Python {}.{}".format(*sys.version_info)
    with pytest.raises(RunError, match=f"it has {theirs}, but this machine has Python 3.2. Start"):
        list(workers.map(LeavesATrace(), [0]))
    assert not (tmp_path / "loaded").exists()


def test_a_worker_killed_halfway_through_its_reply_is_replaced(tmp_path):
    def die_before_the_last_bytes(frame, event, called):
        if event == "c_call" and called.__name__ == "flush":
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    def large(size):
        if not (tmp_path / "died").exists():
            sys.setprofile(die_before_the_last_bytes)
        return bytes(size)

    with open_workers(2) as workers:
        assert list(workers.map(large, [1_000_000])) == [bytes(1_000_000)]
    assert (tmp_path / "died").exists()


def test_a_task_that_always_kills_is_given_up(tmp_path):
    def deadly(item):
        if item == 0:
            (tmp_path / str(os.getpid())).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return item

    with open_workers(2) as workers:
        found = dict(workers.completed(deadly, range(5)))
    failed = found.pop(0)
    assert isinstance(failed, Failed)
    assert isinstance(failed.error, WorkerDiedError)
    assert len(list(tmp_path.iterdir())) == ATTEMPTS
    assert found == {1: 1, 2: 2, 3: 3, 4: 4}


def test_losing_the_scheduler_is_an_error(tmp_path):
    with dask_cluster(tmp_path) as cluster:
        stop = lambda _: cluster.processes[0].terminate()  # noqa: E731
        with (
            open_workers(scheduler=cluster.address, tell=stop) as workers,
            pytest.raises(RunError, match="was lost"),
        ):
            list(workers.map(abs, [1]))


def test_what_cannot_be_opened(monkeypatch):
    monkeypatch.setattr("burnlab.sim.parallel.pools.CONNECT_SECONDS", 0.2)
    with free_port() as port:
        address = f"tcp://127.0.0.1:{port}"
        for arguments, words in [
            ((0,), "from 1 to"),
            ((2, address), "either"),
            ((1, address), "no Dask scheduler answers"),
        ]:
            with pytest.raises(InputError, match=words), open_workers(*arguments):
                pass
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="extra cluster"), open_workers(1, address):
            pass


def test_finished_models_are_freed():
    mechanism, groups = VCG(UnitDemand(1)), [Group(2, IID(Uniform()))]
    kept = BurnModel(mechanism, groups)
    models = [weakref.ref(BurnModel(mechanism, groups, seed=seed)) for seed in range(1000)]
    gc.collect()
    assert [model for model in models if model()] == []
    assert [bidder.unique_id for bidder in kept.bidders] == [1, 2]
