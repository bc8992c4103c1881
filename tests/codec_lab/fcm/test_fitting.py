"""The numerical parts, against answers that are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from codec_lab.fcm import allowance, probe_training
from codec_lab.fcm.basis import Statistics
from codec_lab.fcm.influence import Shaking
from codec_lab.fcm.sensitivity import Sensitivity
from codec_lab.fcm.task import Guesses, Task

SIDE = 6


class LinearTask(Task):
    """A guess for each cell, whose box channel 1 moves: there, and a quarter as far from next door."""

    def __init__(self):
        pass

    def guesses(self, features):
        own = np.pad(features[0][1], 1)
        shift = own[1:-1, 1:-1] + (own[:-2, 1:-1] + own[2:, 1:-1] + own[1:-1, :-2] + own[1:-1, 2:]) / 4
        return Guesses(shift.reshape(-1, 1) + np.array([0, 0, 10, 10]), np.full((SIDE**2, 1), 0.5))


def noise(rng):
    return rng.standard_normal((3, SIDE, SIDE), np.float32)


def test_it_finds_the_cell_and_the_channel_that_move_each_guess():
    rng, task = np.random.default_rng(0), LinearTask()
    shaking = Shaking(task, rng)
    for _ in range(30):
        shaking.add([noise(rng), noise(rng)])
    used, unused = shaking.influences()
    sensitivity, features = Sensitivity(task, 0, used, rng), [noise(rng), noise(rng)]
    sensitivity.add(features, task.guesses(features))

    assert used.cells.tolist() == list(range(SIDE**2))
    # A quarter is two octaves.
    assert used.falloff[1].tolist() == [6, 0, 6]
    assert unused.shares.max() < 1e-6
    assert sensitivity.metric() / sensitivity.metric()[1, 1] == pytest.approx(np.diag([0, 1, 0]), abs=1e-3)


def test_the_first_channel_is_the_one_that_matters_not_the_one_that_varies_most():
    rng, statistics = np.random.default_rng(0), Statistics(3)
    for _ in range(200):
        statistics.add(noise(rng) * np.array([10, 1, 1])[:, None, None] + 5, np.ones((SIDE, SIDE)))

    basis = statistics.basis(np.diag([1e-4, 4, 1]))

    assert basis.importances == pytest.approx([2, 1, 0.1], rel=0.05)
    assert np.abs(basis.analysis[0]) == pytest.approx([0, 1, 0], abs=0.05)
    assert basis.synthesis @ basis.analysis == pytest.approx(np.eye(3), abs=1e-4)


def test_a_probe_learns_what_the_next_cell_says():
    rng, statistics = np.random.default_rng(0), Statistics(3)
    statistics.add(noise(rng), np.ones((SIDE, SIDE)))
    lesson = probe_training.ProbeLesson(statistics.basis(np.eye(3)), rng)

    def truth(features):
        return 1 / (1 + np.exp(1 - 3 * np.pad(features[2], ((0, 0), (0, 1)))[:, 1:]))

    for _ in range(100):
        features = noise(rng)
        lesson.add(features, truth(features), truth(features))
    probe, unseen = lesson.train(np.arange(600) / 600), noise(rng)

    assert (2 ** probe.log2_scores(unseen))[:, :-1] == pytest.approx(truth(unseen)[:, :-1], abs=0.2)


def test_a_stage_ends_within_its_share_of_the_time_and_leaves_what_it_saves_to_the_next(monkeypatch):
    clock = SimpleNamespace(now_s=0)
    monkeypatch.setattr(allowance, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    rounds = allowance.Allowance(100).rounds

    def spend(step_s, *stage):
        for _ in rounds("", *stage):
            clock.now_s += step_s
        return clock.now_s

    assert [spend(1, 0.5, 10), spend(7, 0.8, 1000), spend(30, 0.9, 1000, 2)] == [10, 80, 140]
