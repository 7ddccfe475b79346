"""Thermal networks: Foster, its Cauer form, and chips joined through their interfaces to one heat sink."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..cycles.compiled import kernel, sample_times, samples
from ..errors import check_number, require

_SETTLED = 40  # after so many time constants a stage has settled, to the last digit


@kernel
def foster_steps(r: Any, tau: Any, power: np.ndarray, time: np.ndarray, state: np.ndarray, rise: np.ndarray) -> None:
    """Advance the stages from ``time[0]`` on, and write the rise at each later time.

    ``state`` holds the stages' rises and, last, the step whose exponentials are in use. A step within 1e-7 of that one
    is rounding in the time column, and is corrected to first order, which is exact to 1e-14.
    """
    if len(time) < 2:
        return
    shortest, step = _shortest_step(time), state[-1]
    slow = np.flatnonzero(tau * _SETTLED > shortest)
    stages, at_once = len(slow), 0.0
    for k in range(len(r)):
        if tau[k] * _SETTLED <= shortest:
            at_once, state[k] = at_once + r[k], r[k] * power[len(time) - 2]
    for i in range(len(time) - 1):
        rise[i] = at_once * power[i]
    padded = np.zeros((3, stages + 2))  # three stages a pass stay in the processor's registers
    padded[1] = 1.0
    for k in range(stages):  # numba takes seconds to compile the copy of a slice
        padded[0, k], padded[1, k], padded[2, k] = r[slow[k]], tau[slow[k]], state[slow[k]]
    for k in range(0, stages, 3):
        rs = padded[0, k], padded[0, k + 1], padded[0, k + 2]
        taus = padded[1, k], padded[1, k + 1], padded[1, k + 2]
        xs, step, done = (padded[2, k], padded[2, k + 1], padded[2, k + 2]), state[-1], 0
        while done < len(time) - 1:
            dt = time[done + 1] - time[done]
            step = step if abs(dt - step) <= 1e-7 * step else dt
            done, xs = _even_steps(rs, taus, xs, step, power, time, rise, done)
        padded[2, k], padded[2, k + 1], padded[2, k + 2] = xs
    for k in range(stages):
        state[slow[k]] = padded[2, k]
    state[-1] = step


@partial(kernel, fastmath=True)
def _shortest_step(time: Any) -> float:
    shortest = time[1] - time[0]
    for i in range(len(time) - 1):
        shortest = min(shortest, time[i + 1] - time[i])
    return shortest


@partial(kernel, fastmath={"contract"})  # allows fused multiply-add, which rounds once and no worse
def _even_steps(r: Any, tau: Any, x: Any, step: float, power: Any, time: Any, rise: Any, first: int) -> Any:
    """Add three stages to the rise for as long as the step stays the same. Returns where it stopped, and their x."""
    (x0, x1, x2), one = x, np.uint64(1)
    g0, g1, g2 = -np.expm1(-step / tau[0]), -np.expm1(-step / tau[1]), -np.expm1(-step / tau[2])
    s0, s1, s2 = (1 - g0) / tau[0], (1 - g1) / tau[1], (1 - g2) / tau[2]
    for i in range(np.uint64(first), np.uint64(len(time) - 1)):
        extra, watts = time[i + one] - time[i] - step, power[i]
        if abs(extra) > 1e-7 * step:
            return np.int64(i), (x0, x1, x2)
        x0 += (g0 + s0 * extra) * (r[0] * watts - x0)
        x1 += (g1 + s1 * extra) * (r[1] * watts - x1)
        x2 += (g2 + s2 * extra) * (r[2] * watts - x2)
        rise[i] += x0 + x1 + x2
    return len(time) - 1, (x0, x1, x2)


class FosterNetwork:
    """Zth(t) = Σ R (1 - exp(-t / τ)), with each R in K/W and each τ in s.

    Args:
        r_k_per_w: K/W, one for each stage. One may be negative, as in the transfer from one chip to another.
        tau_s: s, the stages' time constants.
    """

    def __init__(self, r_k_per_w: ArrayLike, tau_s: ArrayLike) -> None:
        self.r_k_per_w = samples("r_k_per_w", np.atleast_1d(r_k_per_w)).copy()
        self.tau_s = samples("tau_s", np.atleast_1d(tau_s), len(self.r_k_per_w)).copy()
        require(len(self.tau_s) and self.tau_s.min() > 0, "A Foster network needs a stage, and every tau_s above 0.")
        require(self.r_k_per_w.sum() > 0, "The resistances r_k_per_w of a Foster network must add up to more than 0.")

    def __repr__(self) -> str:
        return f"FosterNetwork(r_k_per_w={self.r_k_per_w.tolist()}, tau_s={self.tau_s.tolist()})"

    def __add__(self, other: "FosterNetwork") -> "FosterNetwork":
        """The sum of two impedances. To put one body behind another, use ``join`` instead."""
        return FosterNetwork(np.r_[self.r_k_per_w, other.r_k_per_w], np.r_[self.tau_s, other.tau_s])

    def impedance(self, time_s: ArrayLike) -> np.ndarray:
        """Zth in K/W.

        Args:
            time_s: s, since a step of power.
        """
        return -np.expm1(-np.maximum(time_s, 0.0)[..., None] / self.tau_s) @ self.r_k_per_w

    def response(self, power_w: ArrayLike, time_s: ArrayLike) -> np.ndarray:
        """The rise in K at each time. Each power holds until the next sample, and the first rise is 0.

        The result is exact for steps of any length, uneven ones included.

        Args:
            power_w: W, at each sample.
            time_s: s, of each sample.
        """
        power = samples("power_w", power_w)
        time, rise = sample_times(time_s, len(power)), np.zeros(len(power))
        self.advance(power, time, np.zeros(len(self.tau_s) + 1), rise[1:])
        return rise

    def advance(self, power: np.ndarray, time: np.ndarray, state: np.ndarray, rise: np.ndarray) -> None:
        foster_steps(self.r_k_per_w, self.tau_s, power, time, state, rise)

    def cauer(self) -> tuple[np.ndarray, np.ndarray]:
        """R in K/W and C in J/K of the ladder with the same impedance, from the heat source down.

        The Lanczos form is used, since the continued fraction loses every digit when the τ span many decades.
        """
        require(self.r_k_per_w.min() > 0, "Only a Foster network whose every R is above 0 has a Cauer form.")
        tau, stage = np.unique(self.tau_s, return_inverse=True)
        weight = np.sqrt(np.bincount(stage, self.r_k_per_w) / tau)
        bordered = np.diag(np.r_[0.0, 1 / tau])
        bordered[0, 1:] = bordered[1:, 0] = weight
        ladder = linalg.hessenberg(bordered)[1:, 1:]
        r, c, inflow = [], [1 / (weight @ weight)], 0.0
        for k in range(len(tau)):
            r.append(1 / (ladder[k, k] * c[k] - inflow))
            inflow = 1 / r[k]
            if k + 1 < len(tau):
                c.append(1 / (ladder[k + 1, k] ** 2 * r[k] ** 2 * c[k]))
        return np.array(r), np.array(c)


def from_cauer(r_k_per_w: ArrayLike, c_j_per_k: ArrayLike) -> FosterNetwork:
    """The Foster network with the impedance of a ladder, which is given from the heat source down."""
    r = samples("The resistances of a Cauer ladder", r_k_per_w)
    c = samples("The capacities of a Cauer ladder", c_j_per_k, len(r))
    require(len(r) and min(r.min(), c.min()) > 0, "A Cauer ladder needs a stage, and every R and C above 0.")
    below = np.cumsum(r[::-1])[::-1]  # the resistance from each node to the end
    with np.errstate(all="ignore"):
        matrix = np.sqrt(c)[:, None] * np.minimum.outer(below, below) * np.sqrt(c)
        require(np.isfinite(matrix).all(), "The figures of this Cauer ladder are too large.")
        tau, modes = np.linalg.eigh(matrix)
        stages = modes[0] ** 2 / c[0] * tau
    felt = stages > 1e-9 * below[0]  # a mode deep in the ladder may not reach the source
    return FosterNetwork(stages[felt], tau[felt])


class ThermalMatrix:
    """The rise at M points from N heat sources: one Foster network for each pair, ``networks[point][source]``."""

    def __init__(self, networks: Sequence[Sequence[FosterNetwork]]) -> None:
        self.networks = [list(row) for row in networks]

    def at_rest(self) -> list[list[np.ndarray]]:
        return [[np.zeros(len(network.tau_s) + 1) for network in row] for row in self.networks]

    def response(self, power_w: Any, time_s: ArrayLike, state: Any = None) -> np.ndarray:
        """The rise in K at each point (rows) and time (columns), from one row of power for each source.

        A ``state`` from ``at_rest`` is carried on, for a next piece that starts at this one's last time.
        """
        time, state = sample_times(time_s, np.size(time_s)), state or self.at_rest()
        powers = [samples("power_w", power, len(time)) for power in power_w]
        rise, part = np.zeros((len(self.networks), len(time))), np.zeros(len(time))
        for total, row, states in zip(rise, self.networks, state, strict=True):
            for network, power, own in zip(row, powers, states, strict=True):
                part[:1] = own[:-1].sum()
                network.advance(power, time, own, part[1:])
                total += part
        return rise

    def resistance(self) -> np.ndarray:
        """The steady state, in K/W."""
        return np.array([[network.r_k_per_w.sum() for network in row] for row in self.networks])


def join(
    chips: Sequence[FosterNetwork], interface_k_per_w: Sequence[float], sink: FosterNetwork, depth: float | None = None
) -> ThermalMatrix:
    """Chips on one heat sink, each through its own interface.

    A Foster network's inner nodes mean nothing, and heat would pass through it at once, so networks cannot be put in
    series. Their Cauer ladders can, and the joined circuit's eigenmodes give Foster networks again. The points are the
    junctions and then, with a ``depth``, a layer under each at that share of its resistance to the case.
    """
    conductance, capacity, junctions, layers = _circuit(chips, interface_k_per_w, sink, depth or 0.0)
    tau, modes = _modes(conductance, capacity)
    points = np.vstack([modes[junctions], layers @ modes]) if depth else modes[junctions]
    return ThermalMatrix([[FosterNetwork(point * modes[node] * tau, tau) for node in junctions] for point in points])


def low_pass(chip: FosterNetwork, interface_k_per_w: float, sink: FosterNetwork, depth: float) -> FosterNetwork:
    """The rise of a layer under the chip for each kelvin of the junction's rise: its R are ratios, not K/W."""
    conductance, capacity, _, (layer,) = _circuit([chip], [interface_k_per_w], sink, depth)
    tau, modes = _modes(conductance[1:, 1:], capacity[1:])
    gains = layer[1:] @ modes * (-conductance[0, 1:] @ modes) * tau
    return FosterNetwork(np.r_[layer[0], gains], np.r_[tau[0] * 1e-6, tau])  # the first stage follows at once


def _circuit(
    chips: Sequence[FosterNetwork], interfaces: Sequence[float], sink: FosterNetwork, depth: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Conductances and heat capacities of the nodes, the junctions' nodes, and the weights that give each layer."""
    check_number("The depth of the solder layer", depth, at_least=0, at_most=1)
    ladders = [network.cauer() for network in (*chips, sink)]
    first = np.cumsum([0, *(len(r) for r, _ in ladders)])
    size, top_of_sink = first[-1], first[-2]
    conductance, layers = np.zeros((size + 1, size + 1)), np.zeros((len(chips), size))  # the extra node: the coolant
    for index, (r, _) in enumerate(ladders):
        nodes = [*range(first[index], first[index + 1]), top_of_sink if index < len(chips) else size]
        if index < len(chips):
            down = depth * r.sum()
            r[-1] += interfaces[index]
            layers[index, nodes] = [np.interp(down, np.r_[0, np.cumsum(r)], one) for one in np.eye(len(nodes))]
        for upper, lower, resistance in zip(nodes, nodes[1:], r, strict=False):
            conductance[np.ix_([upper, lower], [upper, lower])] += np.array([[1, -1], [-1, 1]]) / resistance
    return conductance[:size, :size], np.concatenate([c for _, c in ladders]), first[: len(chips)], layers


def _modes(conductance: np.ndarray, capacity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solved for τ rather than 1 / τ: the slow modes, which carry the resistance, then keep their digits."""
    root = np.sqrt(capacity)
    tau, modes = np.linalg.eigh(root[:, None] * np.linalg.inv(conductance) * root)
    return tau, modes / root[:, None]
