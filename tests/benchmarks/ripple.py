"""The table of docs/converter.md: the chain's damage over that of a simulation through the phase angle."""

import numpy as np

import pelife_helpers as ph
from pelife_helpers.converter.vehicle import Vehicle

from ..converter.test_ripple import burst, damage, ours, pulses, resolved, train

LAW = ph.published_law("semikron_igbt")
AMPS = {"igbt": 180, "sic": 250}


def ratios(device, log, modulation=0.02, factor=0.9, starts=24):
    """For each chip: by Held, and by Semikron with each heating rule. Also how far off the peaks are, in K."""
    runs = [resolved(device, log, start, modulation, factor) for start in np.arange(starts) * 2 * np.pi / starts]
    settings = {"modulation": modulation, "power_factor": factor}
    held, weighted = ours(device, log, **settings), ours(device, log, "semikron_igbt", **settings)
    plain = ours(device, log, "semikron_igbt", heating_rule="reversals", **settings)
    found, off_k = [], []
    for chip, share_of_life in zip(range(len(held)), [1, 0.65], strict=False):
        sums = np.array([damage(time, temp[chip]) for time, temp in runs])
        logged = max(ph.mission_life({"time_s": time, "temp_c": temp[chip]}, LAW).damage for time, temp in runs)
        right = np.r_[sums.max(axis=0), logged] / [1, share_of_life, share_of_life]
        found.append([table["damage"].iloc[chip] for table in (held, plain, weighted)] / right)
        off_k.append(held["temp_max_c"].iloc[chip] - max(temp[chip].max() for _, temp in runs))
    return found, off_k


def servo(hz):
    log = train(hz) | {"frequency_hz": np.resize([hz, 0, -hz, 0], 22)}
    return log | {"current_a": 0.8 * log["current_a"]}


def launches():
    """The first 8 s of each launch of UDDS, as the default vehicle's current and frequency."""
    udds, time = ph.read_profile(ph.shipped("udds.csv")), np.arange(81) / 10
    for start_s in udds["time_s"][(udds["speed_m_s"] == 0) & (udds["speed_m_s"].shift(-1) > 0)]:
        speed = np.interp(start_s + time, udds["time_s"], udds["speed_m_s"])
        point = Vehicle().operating_point(speed, time, 600, 0.95, 0.9)
        current, hz = np.r_[point.current_a, 0, point.current_a[0]], np.r_[point.output_hz, 0, 0]
        yield {"time_s": np.r_[time, 600], "current_a": current, "frequency_hz": hz}


def loads():
    yield "Launches", [(device, log, 0.1, 0.9, 12) for device in AMPS for log in launches()]
    bursts = [
        (device, seconds, turns) for device in AMPS for seconds in (1, 5, 20) for turns in np.geomspace(0.1, 8, 14)
    ]
    yield "One burst", [(device, burst(turns / seconds, seconds, AMPS[device])) for device, seconds, turns in bursts]
    for hertz in [(0.4, 0.55, 0.7, 1.1, 2.1), (0.1, 0.3)]:
        cases = [("igbt", pulses(hz, rows), 0.5, -0.8, 12) for hz in hertz for rows in (1, 20)]
        yield f"Pulses on half the load at {hertz} Hz", cases
    for hertz in [(0, 1 / 7), (0.5, 0.65, 0.8, 1.1), (0.2, 0.3, 0.4), (0.003, 0.01, 0.03, 0.1)]:
        yield f"Pulses from no load at {np.round(hertz, 3)} Hz", [(one, train(hz)) for one in AMPS for hz in hertz]
    for hertz in [(0.3, 0.5), (0.003, 0.03, 0.1, 1, 2, 5)]:
        yield f"A servo at {hertz} Hz", [(device, servo(hz)) for device in AMPS for hz in hertz]


def run():
    for label, cases in loads():
        found, off_k = (np.concatenate(part) for part in zip(*(ratios(*case) for case in cases), strict=True))
        outside = np.sum(np.abs(found - 1) > 0.2)
        print(f"{label}: {found.min():.2f} to {found.max():.2f}, {outside} of {found.size} off by over 20 %;", end=" ")
        print(f"without the plain rule {found[:, ::2].min():.2f} to {found[:, ::2].max():.2f};", end=" ")
        print(f"peaks within {np.abs(off_k).max():.1f} K", flush=True)
    return []
