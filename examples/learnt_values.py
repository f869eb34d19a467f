"""Learn what a courier's state is worth, and match on it: python learnt_values.py [DAYS] [TESTS]

A matcher that counts only delay will send a courier far away, or fill them up, to save a minute
now. As in NeurADP (Shah et al., AAAI 2020), a network learns by temporal differences what a courier
will earn from the state that an offer leaves them in, and the matcher adds the loss to each cost.
"""

import sys
from collections import deque
from collections.abc import Callable

import numpy as np
import torch

import fd_gym
from fd_gym.matching import match_pairs

WAIT_COST_S = 1800  # the most delay that is worth causing to give an order a courier now
UNIT_S = 600  # the network's times and values are in this unit
DISCOUNT = 0.9  # for each window
FEATURES, TRAINING_SEED = 8, 10**9

Value = Callable[[torch.Tensor], torch.Tensor]
Seen = list[tuple[np.ndarray, ...]]  # for each window: couriers, step, states, earnings


def describe(
    window: fd_gym.Window,
    courier: np.ndarray,
    free_s: np.ndarray,
    free_place: np.ndarray,
    load: np.ndarray,
) -> torch.Tensor:
    """A row of features for each state of a courier. None names a place, so any map will do."""
    zones, couriers = window.zones, max(window.n_couriers, 1)
    to_zones_m = np.linalg.norm(window.xy(free_place)[:, None] - window.xy(zones.place), axis=-1)
    clock = 2 * np.pi * window.now_s / (12 * 3600)
    columns = np.broadcast_arrays(
        (free_s - window.now_s) / UNIT_S,
        load - 1.5,
        to_zones_m @ zones.share / 1000 - 2,  # how far the next orders will be
        np.minimum(window.shift_end_s[courier] - window.now_s, 3600) / 1800 - 1,
        min((window.n_orders + window.courier_load.sum()) / couriers, 4) - 2,
        min(zones.demand.sum() / couriers, 8) / 2 - 1.5,
        np.sin(clock),
        np.cos(clock),
    )
    return torch.from_numpy(np.stack(columns, axis=1, dtype=np.float32))


class Matcher(fd_gym.Dispatcher):
    """A pair costs the delay that it adds, and the value that it takes from its courier."""

    def __init__(self, name: str, value: Value) -> None:
        self.name, self.value = name, value
        self.seen: Seen = []

    def reset(self, seed: int) -> None:
        self.seen = []

    def assign(self, window: fd_gym.Window) -> np.ndarray:
        pairs, everyone = window.pairs(nearest=16), np.arange(window.n_couriers)
        order, courier = pairs["batch"], pairs["courier"]
        # First each courier as they are, and then as each pair would leave them.
        states = describe(
            window,
            np.append(everyone, courier),
            np.append(window.courier_free_s, pairs["free_s"]),
            np.append(window.courier_free_place, pairs["free_place"]),
            np.append(window.courier_load, pairs["load"]),
        )
        with torch.no_grad():
            values_s = UNIT_S * self.value(states).numpy()

        # Delay that an order has already suffered is no reason to pass it over.
        added_s = pairs["xdt_s"] - np.maximum(window.now_s - window.ready_s[order], 0)
        rules = window.rules
        nearly_lost = window.now_s + 2 * rules.window - window.placed_s[order] >= rules.patience
        costs = added_s + values_s[courier] - values_s[len(everyone) :]
        costs -= nearly_lost * rules.rejection_penalty
        chosen = match_pairs(window, pairs, costs, WAIT_COST_S)

        # A courier earns what their offer saves against leaving the order to wait.
        made = np.flatnonzero(chosen[order] == courier)
        state_after, earned = everyone.copy(), np.zeros(len(everyone), np.float32)
        state_after[courier[made]] = len(everyone) + made
        earned[courier[made]] = (WAIT_COST_S - added_s[made]) / UNIT_S
        step = np.full(len(everyone), window.now_s / rules.window, np.float32)
        self.seen.append((window.courier, step, states[state_after].numpy(), earned))
        return chosen


def transitions(seen: Seen) -> tuple[torch.Tensor, ...]:
    """Each state of a day, with its courier's next earning and next state, and their discount."""
    columns = [np.concatenate(column) for column in zip(*seen, strict=True)]
    by_courier = np.argsort(columns[0], kind="stable")
    courier, step, state, earned = (torch.from_numpy(column[by_courier]) for column in columns)
    discount = torch.where(courier[1:] == courier[:-1], DISCOUNT ** step.diff(), 0)
    return state[:-1], earned[1:], state[1:], discount


def learn(days: int) -> Matcher:
    """Play a day, then fit the values to the transitions of the last 20 days, and so on."""
    torch.manual_seed(0)
    nn = torch.nn
    layers = nn.Linear(FEATURES, 32), nn.Tanh(), nn.Linear(32, 32), nn.Tanh(), nn.Linear(32, 1)
    network = nn.Sequential(*layers, nn.Flatten(0))
    agent = Matcher("learnt values", network)
    memory: deque[tuple[torch.Tensor, ...]] = deque(maxlen=20)
    optimiser = torch.optim.Adam(network.parameters())
    for day in range(days):
        fd_gym.run(agent, "platform", TRAINING_SEED + day)
        memory.append(transitions(agent.seen))
        state, earned, next_state, discount = map(torch.cat, zip(*memory, strict=True))
        optimiser.param_groups[0]["lr"] = 0.005 * (1 - day / days)
        for rows in torch.randint(len(state), (40, 512)):
            target = discount[rows] * (earned[rows] + network(next_state[rows]).detach())
            optimiser.zero_grad()
            nn.functional.mse_loss(network(state[rows]), target).backward()
            optimiser.step()
    return agent


def no_values(states: torch.Tensor) -> torch.Tensor:
    return torch.zeros(len(states))


def price_on_time(states: torch.Tensor) -> torch.Tensor:
    """The simplest rival: each second until the courier is free costs half a second of delay."""
    return -0.5 * states[:, 0]


if __name__ == "__main__":
    torch.set_num_threads(1)  # the network is too small to share out
    learnt = learn(int(sys.argv[1]) if len(sys.argv) > 1 else 150)
    agents = [Matcher("no values", no_values), Matcher("price on time", price_on_time), learnt]
    tests = int(sys.argv[2]) if len(sys.argv) > 2 else 100
    table = fd_gym.evaluate(agents, "platform", episodes=tests, jobs=1)
    shown = ["agent", "objective_min", "difference_min", "difference_min_ci95"]
    print(fd_gym.summarise(table)[shown].round(2).to_string(index=False))
