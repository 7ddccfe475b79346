"""Cycle counting, Miner's sum and the Foster response, on ten million samples."""

import fatpack
import numpy as np
import rainflow
import rfcnt
import typhoon
from pylife.stress.rainflow import FourPointDetector, FullRecorder
from scipy.signal import lfilter

import pelife_helpers as ph

from .measure import compare

SIZE = 10_000_000


def signals():
    noise, index = np.random.default_rng(0).normal(size=SIZE), np.arange(SIZE)
    noisy, smooth = lfilter([1], [1, -0.99], noise), lfilter([1], np.poly([0.985, 0.985]), noise)
    growing = np.sin(index * np.pi / 10 + 0.1) * (1 + index / SIZE)
    shapes = {"noisy": noisy, "smooth": smooth, "growing": growing, "dying": growing[::-1]}
    return {name: 80 + 8 * shape / shape.std() for name, shape in shapes.items()}


def pylife(temp):
    return FourPointDetector(recorder=FullRecorder()).process(temp)


def pylife_swings(detector):
    return np.abs(detector.recorder.values_to - detector.recorder.values_from), np.abs(np.diff(detector.residuals))


def same_cycles(table, detector):
    full, half = (table["swing_k"][table["count"] == count] for count in (1, 0.5))
    return all(
        np.array_equal(np.sort(a), np.sort(b)) for a, b in zip((full, half), pylife_swings(detector), strict=True)
    )


def life(swing_k):
    with np.errstate(divide="ignore"):  # 32 bits leave some swings of 0
        return 1.3e15 * swing_k**-5.3


def pylife_damage(temp):
    full, half = pylife_swings(pylife(temp))
    return np.sum(1 / life(full)) + np.sum(0.5 / life(half))


def other_counters(temp):
    """Each counter as a function, a way to its damage, and how near that must be: three of them round or bin."""
    low, width = temp.min() - 0.1, (np.ptp(temp) + 0.2) / 1024

    def of_typhoon(found):
        pairs, counts = np.array(list(found[0])), np.array(list(found[0].values()))
        return np.sum(counts / life(np.ptp(pairs, axis=1))) + np.sum(0.5 / life(np.abs(np.diff(found[1]))))

    def binned():
        return rfcnt.rfc(
            temp, width, class_count=1024, class_offset=low, hysteresis=0, residual_method=4, spread_damage=-1
        )

    return {
        "typhoon-rainflow (32-bit)": (
            lambda: typhoon.rainflow(temp.astype(np.float32), bin_size=0.0),
            of_typhoon,
            1e-4,
        ),
        "rfcnt (1024 bins)": (binned, lambda found: np.sum(found["rp"][1:, 1] / life(found["rp"][1:, 0])), 0.01),
        "fatpack (2^20 bins)": (
            lambda: fatpack.find_rainflow_ranges(temp, k=2**20),
            lambda found: np.sum(1 / life(found[found > 0])),
            0.01,
        ),
        "rainflow": (
            lambda: list(rainflow.extract_cycles(temp)),
            lambda found: sum(row[2] / life(row[0]) for row in found),
            1e-9,
        ),
    }


def run():
    time = np.arange(SIZE) / 10
    for name, temp in signals().items():
        hard = name in ("growing", "dying")
        ours, theirs = (lambda temp=temp: ph.count_cycles(temp)), (lambda temp=temp: pylife(temp))
        work = f"Cycles table, {name} (1 cycle in {SIZE / ours()['count'].sum():.0f})"
        yield compare(work, "pyLife", ours, theirs, same_cycles, None if hard else 1.5)
        if hard:
            continue
        yield compare(
            f"The same with heating times, {name}",
            "pyLife (none)",
            lambda temp=temp: ph.count_cycles(temp, time),
            theirs,
            same_cycles,
            1.2 if name == "noisy" else 1.8,
        )
        for peer, (count, damage, tolerance) in other_counters(temp).items():

            def agree(table, found, damage=damage, tolerance=tolerance):
                return np.isclose(ph.miner_sum(table["count"], life(table["swing_k"])), damage(found), tolerance, 0)

            yield compare(f"Cycles table, {name}", peer, ours, count, agree, rounds=1)
        yield compare(
            f"Miner sum, {name}",
            "pyLife and NumPy",
            lambda temp=temp: ph.rainflow_damage(temp, lambda cycles: life(cycles["swing_k"])),
            lambda temp=temp: pylife_damage(temp),
            lambda a, b: np.isclose(a, b, 1e-10, 0),
            3,
        )
    network, power = ph.read_device().chips[0].network, signals()["noisy"]
    keep = np.exp(-0.1 / network.tau_s)
    yield compare(
        "Four-stage Foster response",
        "lfilter, stage by stage",
        lambda: network.response(power, time),
        lambda: sum(lfilter([0, r * (1 - a)], [1, -a], power) for r, a in zip(network.r_k_per_w, keep, strict=True)),
        lambda a, b: np.allclose(a, b, 0, 1e-7),
        2.5,
    )
    temp = signals()["noisy"]
    tenth = temp[: SIZE // 10]
    whole = ph.count_cycles(temp, time)["count"].sum()
    yield compare(
        "Ten times the samples, counted",
        "ourselves on a million",
        lambda: ph.count_cycles(temp, time),
        lambda: ph.count_cycles(tenth, time[: SIZE // 10]),
        lambda _, part: np.isclose(10 * part["count"].sum(), whole, 0.01),
        1 / 12,
    )
