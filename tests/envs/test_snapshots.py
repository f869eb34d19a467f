"""An episode goes on bit for bit from a snapshot, a deep copy or a pickle."""

import copy
import multiprocessing
import pickle

import pytest

from fd_gym import InputError
from fd_gym.envs import KNOBS
from tests.envs.playing import each_env, identical, made_up, play_on, town, uncertain

each_map = pytest.mark.parametrize(
    "setting",
    ["midnight", "locked-roads", "grubhub", pytest.param("globe", marks=pytest.mark.small)],
)


def future(env):
    """The rest of the episode with its tables, and the start of the next."""
    steps, simulation = play_on(env, 1), env.unwrapped.simulation
    tables = simulation.orders(), simulation.stops(), simulation.refusals()
    return [*steps, *(table.to_csv() for table in tables), env.reset()]


@each_env
@each_map
def test_a_snapshot_can_be_restored_later_on_another_day_and_elsewhere(env_id, setting):
    env = made_up(env_id, setting)
    env.reset(seed=0, options={"day": f"{setting}-0"})
    observation = play_on(env, 0, 4)[-1][0]
    snapshot, hour = env.unwrapped.snapshot(), env.unwrapped.simulation.hour
    expected = future(env)

    assert identical(env.unwrapped.restore(snapshot), observation)
    play_on(env, 2, 10)
    assert env.unwrapped.simulation.hour != hour
    assert identical(env.unwrapped.restore(snapshot), observation)
    assert identical(future(env), expected)

    for each in (env, made_up(env_id, setting)):
        each.reset(seed=9, options={"day": f"{setting}-1"})
        play_on(each, 3)
        assert identical(each.unwrapped.restore(snapshot), observation)
        assert identical(future(each), expected)


@each_env
def test_looking_ahead_at_every_step_leaves_the_episode_as_it_was(env_id):
    plain, searching = town(env_id), town(env_id)
    plain.reset(seed=0)
    searching.reset(seed=0)
    for step in range(1000):
        snapshot = searching.unwrapped.snapshot()
        play_on(searching, 1000 + step, 3)
        if step % 10 == 0:
            searching.reset(seed=step + 1)
        searching.unwrapped.restore(snapshot)
        assert identical(play_on(searching, step, 1), play_on(plain, step, 1))
        if plain.unwrapped.simulation.done:
            break
    assert identical(searching.reset(), plain.reset())


@each_env
@each_map
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_episode_goes_its_own_way(env_id, setting, clone):
    env = made_up(env_id, setting)
    clone(env).reset(seed=0)
    env.reset(seed=0)
    play_on(env, 0, 6)
    twin = clone(env)
    assert identical(future(twin), future(env))


@each_env
@pytest.mark.parametrize("setting", ["locked-roads", "globe"])
def test_an_uncertain_day_with_moves_goes_on_exactly_while_its_logs_grow(
    env_id, setting, monkeypatch
):
    env, elsewhere = uncertain(env_id, setting), uncertain(env_id, setting)
    elsewhere.reset(seed=1)
    env.reset(seed=0, options={"day": f"{setting}-0"})
    start = env.unwrapped.snapshot()
    play_on(env, 0, 3)
    expected = future(env)

    monkeypatch.setattr("fd_gym.sim.simulation._FIRST_ROOM", 1)
    env.unwrapped.restore(start)
    observation, snapshot = play_on(env, 0, 3)[-1][0], env.unwrapped.snapshot()
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert identical(future(twin), expected)
    play_on(env, 1)
    assert 0 < snapshot.simulation.room < env.unwrapped.snapshot().simulation.room
    for each in (env, elsewhere):
        assert identical(each.unwrapped.restore(snapshot), observation)
        assert identical(future(each), expected)


@each_env
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="cannot fork")
def test_a_fork_in_the_middle_of_an_uncertain_day_goes_on_exactly(env_id):
    env, context = uncertain(env_id, "paper"), multiprocessing.get_context("fork")
    env.reset(seed=0)
    play_on(env, 0, 5)
    expected, (here, there) = future(copy.deepcopy(env)), context.Pipe()
    child = context.Process(target=lambda: there.send(future(env)))
    child.start()
    there.close()
    assert identical(here.recv(), expected)
    child.join()


@each_env
def test_copies_share_the_road_index(env_id):
    env = town(env_id)
    env.reset(seed=0)
    index, pickled = env.unwrapped.simulation.day.travel.hierarchy, pickle.dumps(env)
    assert index.arc_head.tobytes() not in pickled
    for twin in (copy.deepcopy(env), pickle.loads(pickled)):
        assert twin.unwrapped.simulation.day.travel.hierarchy is index


def test_only_a_snapshot_can_be_restored():
    env = town(KNOBS)
    env.reset(seed=0)
    with pytest.raises(InputError, match="snapshot"):
        env.unwrapped.restore(env.unwrapped.simulation.snapshot())
