"""The graph of the steps, and running it in threads and worker processes."""

import os
import threading

import pytest

from hypsos.engine import runner
from hypsos.engine.schedule import Node, run_graph, step_graph
from hypsos.engine.workers import Workers
from hypsos.operations import build
from hypsos.operations.create import create_example
from hypsos.tasks.gravity.network import adjust_gravity
from hypsos.tasks.ingest import batches
from hypsos.tasks.levelling.sections import form_sections
from hypsos.tasks.pipeline import STEPS
from tests.harness import Desk

A, B, C, D = (Node(name, None) for name in "ABCD")
DIAMOND = {A: [], B: [A], C: [A], D: [B, C]}


def ancestors(graph, node):
    found = set(graph[node])
    for each in reversed(list(graph)):
        found |= set(graph[each]) if each in found else set()
    return found


def test_a_season_waits_for_no_other_and_gravity_not_for_the_sections():
    graph = step_graph(STEPS, ["1", "2"])
    assert graph[Node("validate and stage", "2")] == [Node("read", "2")]
    assert {Node("validate and stage", "1"), Node("validate and stage", "2")} <= set(graph[Node("find copies", None)])
    assert all(each.season in (node.season, None) for node in graph if node.season for each in graph[node])
    gravity, sections = Node(adjust_gravity.name, None), Node(form_sections.name, None)
    assert sections not in ancestors(graph, gravity)
    assert gravity not in ancestors(graph, sections)
    *others, last = graph
    assert graph[last] == others


def test_independent_nodes_run_side_by_side_and_get_their_upstream_results():
    together = threading.Barrier(2, timeout=60)

    def run(node, upstream):
        if node in (B, C):
            together.wait()
        return f"{node.name}({' '.join(upstream)})"

    assert run_graph(DIAMOND, run, 2, stop=None) == ["A()", "B(A())", "C(A())", "D(B(A()) C(A()))"]


def test_a_fault_is_raised_only_when_the_running_nodes_have_ended():
    started, stopped, ended = threading.Event(), threading.Event(), []

    def run(node, _):
        if node == B:
            started.wait(60)
            raise OSError("the disk is full")
        if node == C:
            started.set()
            stopped.wait(60)
        ended.append(node)

    with pytest.raises(OSError, match="full"):
        run_graph(DIAMOND, run, 2, stopped.set)
    assert ended == [A, C]


def where(parent):
    """A worker dies on this batch if it is given its parent's id."""
    if parent and os.getpid() != parent:
        os._exit(1)
    return os.getpid()


def test_the_batch_of_a_worker_that_fails_or_dies_is_done_here():
    workers = Workers(1)
    try:
        worker = workers.submit(where, None).result()
        assert worker != os.getpid()
        with pytest.raises(ValueError, match="no number"):
            workers.submit(int, "no number").result()
        assert workers.submit(where, None).result() == worker
        assert workers.submit(where, os.getpid()).result() == os.getpid()
    finally:
        workers.close()


def test_the_tables_depend_neither_on_the_workers_nor_on_the_batches(simulated, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "_THREADS_FROM_BYTES", 0)
    monkeypatch.setattr(runner, "_PROCESSES_FROM_BYTES", 0)
    monkeypatch.setattr(build, "_FILES_IN_A_BATCH", 3)
    monkeypatch.setattr(runner, "usable_cores", lambda: 2)
    monkeypatch.setattr(batches, "_BATCH_BYTES", 30_000)
    monkeypatch.setattr(batches, "read_path", None)  # so that only another process can read a file
    create_example(tmp_path, "simulated")
    assert Desk(tmp_path).run().files_read > 10
    assert Desk(tmp_path).hashes() == simulated.hashes()
