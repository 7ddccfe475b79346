"""What the output period adds to the mean temperature, by one method from a stall to any frequency.

No log says at which angle the current stood, so every angle is followed at once: u(θ) is the excess over the mean of a
position whose current is now at θ. Its harmonic h passes a Foster stage as τ dy/dt + (1 + j h ω τ) y = P_h, which is
solved exactly over a step of any length. At 0 Hz the highest u is the worst rotor angle, and at speed the crest.
"""

from functools import partial
from typing import Any

import numpy as np

from ..cycles.compiled import kernel
from .losses import locate, momentary

ANGLES = 32  # points of one output period, a multiple of 4
HARMONICS = ANGLES // 2 + 1
_THETA = (np.arange(ANGLES) + 0.5) * 2 * np.pi / ANGLES
_SIN, _COS = np.sin(_THETA), np.cos(_THETA)
_QUARTER = np.argmin(np.abs(np.abs(_SIN)[:, None] - _SIN[: ANGLES // 4]), axis=1)  # the angle of the same |i|
_TURNS = np.arange(HARMONICS)[:, None] * _THETA
_WAVES = np.stack([np.cos(_TURNS), -np.sin(_TURNS)], axis=1).reshape(-1, ANGLES)  # rows: each real and imaginary part
_SHARES = np.repeat(np.r_[1, np.full(HARMONICS - 2, 2), 1], 2) / ANGLES

# What `follow` finds for each point and step. CREST is over the mean; SECOND is the smaller cycle of a chip that heats
# in both half-waves, and its top lies SECOND_DROP under the crest. Heating is given as a share of the period.
CREST, SWING, HEATING, SECOND, SECOND_DROP, SECOND_HEATING = range(6)
MEMORY = 4  # numbers that `split` keeps for a chip
_SETTLED_K = 2e-3
_EXPONENT = 5  # of the swing, for weighing one ripple cycle against another

fast = partial(kernel, fastmath={"reassoc", "contract"})  # lets sums run in parallel lanes


@fast
def follow(
    table: Any, point: Any, switching_hz: float, r: Any, tau: Any, time: Any, mean: Any, y: Any, limit_c: float
) -> Any:
    """Advance ``y[chip, stage, harmonic]`` under the resistances ``r[point, chip, stage]``.

    The loss at each angle is that of the temperature at that angle, which is ``mean[chip, step]`` + u. Returns the
    steps done below the limit, and [what, point, step].
    """
    temps, (points, chips, stages), steps = table[1], r.shape, len(time) - 1
    found = np.zeros((6, points, steps))
    kept, passed = np.empty((2, stages, HARMONICS), np.complex128)
    z, z_periodic = np.empty((2, points, chips, HARMONICS), np.complex128)
    free, total = np.empty((points, HARMONICS), np.complex128), np.empty(HARMONICS, np.complex128)
    power = np.empty((chips, HARMONICS), np.complex128)
    watts, loss = np.empty((ANGLES // 4, chips, 2, 2, len(temps))), np.empty((chips, len(temps), ANGLES))
    u, wave, at_mean = np.empty((points, ANGLES)), np.empty(ANGLES), np.empty(chips)
    known, quiet = (0.0, 0.0), not y.any()
    for i in range(steps):
        if quiet and point.current_a[i] == 0:
            continue
        if (time[i + 1] - time[i], point.output_hz[i]) != known:
            known = time[i + 1] - time[i], point.output_hz[i]
            _responses(r, tau, known[0], known[1], kept, passed, z, z_periodic)
        quiet = _decay(y, kept, r, free) and point.current_a[i] == 0
        _loss_by_angle(table, point, i, switching_hz, watts, loss)
        u[:] = 0.0
        for attempt in range(300):
            for chip in range(chips):
                for j in range(ANGLES):
                    t, along = locate(temps, mean[chip, i] + u[chip, j])
                    wave[j] = loss[chip, t, j] + along * (loss[chip, t + 1, j] - loss[chip, t, j])
                _analyse(wave, power[chip])
                if attempt == 0:
                    at_mean[chip] = power[chip, 0].real  # this part is in the mean temperature already
                power[chip, 0] -= at_mean[chip]
            change = hottest = 0.0
            for p in range(points):
                _through(z[p], power, total)
                total += free[p]
                _compose(total, wave)
                for j in range(ANGLES):
                    change, u[p, j] = max(change, abs(wave[j] - u[p, j])), wave[j]
                    hottest = max(hottest, mean[p, i] + wave[j])
            if hottest > limit_c:
                return i, found
            if change < _SETTLED_K or point.current_a[i] == 0:
                break
        for chip in range(chips):
            for k in range(stages):
                for h in range(HARMONICS):
                    y[chip, k, h] += passed[k, h] * power[chip, h]
        for p in range(points):
            found[CREST, p, i] = _summit(u[p], u[p].argmax())[0]
            if p < chips and point.current_a[i] > 0 and point.output_hz[i] > 0:
                # Heat left from an earlier stall sets positions apart without cycling: the cycles are the periodic part
                _through(z_periodic[p], power, total)
                _compose(total, wave)
                _cycles(wave, found[CREST, p, i] - u[p].min(), found[:, p, i])
    return steps, found


@fast
def _responses(r: Any, tau: Any, step: float, hz: float, kept: Any, passed: Any, z: Any, z_periodic: Any) -> None:
    """What a stage keeps of its state and takes of the loss, and the impedances over this step and for ever."""
    turn = np.exp(-2j * np.pi * (hz * step % 1))
    z[:], z_periodic[:] = 0.0, 0.0
    periodic = np.empty(HARMONICS, np.complex128)
    for k in range(len(tau)):
        left = np.exp(-min(step / tau[k], 100.0)) + 0j
        for h in range(HARMONICS):
            kept[k, h], left = left, left * turn
        for h in range(HARMONICS):
            lag = 2 * np.pi * hz * h * tau[k]
            size = 1 / (1 + lag * lag)
            periodic[h] = complex(size, -lag * size)
            passed[k, h] = periodic[h] * (1 - kept[k, h])
        for p in range(r.shape[0]):
            for chip in range(r.shape[1]):
                _add(z[p, chip], r[p, chip, k], passed[k])
                _add(z_periodic[p, chip], r[p, chip, k], periodic)


@fast
def _decay(y: Any, kept: Any, r: Any, free: Any) -> bool:
    """Take the state through a step without loss, and write what the points keep. Returns whether it has died out."""
    free[:], size = 0.0, 0.0
    for chip in range(y.shape[0]):
        for k in range(y.shape[1]):
            for h in range(HARMONICS):
                y[chip, k, h] *= kept[k, h]
                size += abs(y[chip, k, h].real) + abs(y[chip, k, h].imag)
            for p in range(len(free)):
                _add(free[p], r[p, chip, k], y[chip, k])
    if size < 1e-9:
        y[:] = 0.0
    return size < 1e-9


@fast
def _loss_by_angle(table: Any, point: Any, i: int, switching_hz: float, watts: Any, loss: Any) -> None:
    """Write ``loss[chip, temperature, angle]``."""
    if point.current_a[i] == 0:
        loss[:] = 0.0
        return
    for j in range(len(watts)):
        momentary(table, np.sqrt(2) * point.current_a[i] * _SIN[j], point.dc_voltage_v[i], switching_hz, watts[j])
    factor = point.power_factor[i]
    lag = np.sqrt(1 - factor**2)
    for j in range(ANGLES):
        duty, half = (1 + point.modulation[i] * (_SIN[j] * factor + _COS[j] * lag)) / 2, int(_SIN[j] < 0)
        for chip in range(loss.shape[0]):
            for t in range(loss.shape[1]):
                loss[chip, t, j] = duty * watts[_QUARTER[j], chip, half, 0, t] + watts[_QUARTER[j], chip, half, 1, t]


@fast
def _add(total: Any, factor: float, values: Any) -> None:
    for h in range(HARMONICS):
        total[h] += complex(factor * values[h].real, factor * values[h].imag)


@fast
def _through(z: Any, power: Any, total: Any) -> None:
    total[:] = 0.0
    for chip in range(len(power)):
        for h in range(HARMONICS):
            total[h] += z[chip, h] * power[chip, h]


@fast
def _analyse(wave: Any, harmonics: Any) -> None:
    for h in range(HARMONICS):
        real = imaginary = 0.0
        for j in range(ANGLES):
            real += _WAVES[2 * h, j] * wave[j]
            imaginary += _WAVES[2 * h + 1, j] * wave[j]
        harmonics[h] = complex(_SHARES[2 * h] * real, _SHARES[2 * h] * imaginary)


@fast
def _compose(harmonics: Any, wave: Any) -> None:
    wave[:] = 0.0
    for h in range(HARMONICS):
        real, imaginary = harmonics[h].real, harmonics[h].imag
        for j in range(ANGLES):
            wave[j] += _WAVES[2 * h, j] * real + _WAVES[2 * h + 1, j] * imaginary


@fast
def _summit(wave: Any, j: int) -> tuple[float, float]:
    """Height and place of the parabola through a peak and its neighbours."""
    before, after = wave[(j - 1) % ANGLES], wave[(j + 1) % ANGLES]
    bend = 2 * wave[j] - before - after
    shift = (after - before) / (2 * bend) if bend > 0 else 0.0
    return wave[j] + shift * (after - before) / 4, j + shift


@kernel
def _cycles(wave: Any, reach: float, found: Any) -> None:
    """The two cycles of one period, shrunk to the ``reach`` that the temperature has had time to build up."""
    top, trough = wave.argmax(), wave.min()
    crest = _summit(wave, top)[0]
    if crest - trough < 1e-9:
        return
    share = min(reach / (crest - trough), 1.0)
    found[SWING], found[HEATING] = share * (crest - trough), _heating(wave, top)
    second = 0.02 * (crest - trough)  # anything smaller is the ringing of the highest harmonics
    for j in range(top + 2, top + ANGLES - 1):
        if wave[(j - 1) % ANGLES] < wave[j % ANGLES] >= wave[(j + 1) % ANGLES]:
            before = after = peak = _summit(wave, j % ANGLES)[0]
            for k in range(top, j):
                before = min(before, wave[k % ANGLES])
            for k in range(j, top + ANGLES):
                after = min(after, wave[k % ANGLES])
            if peak - max(before, after) > second:
                second = peak - max(before, after)
                found[SECOND], found[SECOND_DROP] = share * second, share * max(crest - peak, 0.0)
                found[SECOND_HEATING] = _heating(wave, j % ANGLES)


@fast
def _heating(wave: Any, top: int) -> float:
    """The share of the period in which the wave rises to this peak, from 1 % above the valley before it."""
    valley = top if wave[(top - 1) % ANGLES] < wave[top] else top - 1
    while wave[(valley - 1) % ANGLES] < wave[valley % ANGLES]:
        valley -= 1
    level = 0.99 * wave[valley % ANGLES] + 0.01 * wave[top]
    while wave[(valley + 1) % ANGLES] < level:
        valley += 1
    low, high = wave[valley % ANGLES], wave[(valley + 1) % ANGLES]
    return (_summit(wave, top)[1] - valley - (level - low) / (high - low)) / ANGLES


@kernel
def split(crest: Any, swing: Any, hz: Any, time: Any, memory: Any) -> Any:
    """The temperature on which slow cycles are counted, and how many ripple cycles each step has beside them.

    A slow cycle runs from a trough of the ripple to a crest. So as the crest falls, the temperature sinks by as much
    again below it, down to the trough, and comes back as the crest rises. Towards a stall there is no trough to reach.

    That cycle has then used one period of the ripple. So whenever the ripple grows anew, after falling by over 30 %,
    one period's worth of its growth is left out of the count.
    """
    slow, count = np.empty(len(crest)), np.zeros(len(crest))
    last, below, height, owed = memory
    for i in range(len(crest)):
        below = min(max(below + last - crest[i], 0.0), swing[i] * min(hz[i], 1.0))
        last, slow[i] = crest[i], crest[i] - below
        before, height = height, min(max(height, swing[i]), swing[i] / 0.7)
        owed = min(owed + max(height**_EXPONENT - before**_EXPONENT, 0.0), height**_EXPONENT)
        if swing[i] > 0:
            periods, weight = hz[i] * (time[i + 1] - time[i]), swing[i] ** _EXPONENT
            count[i], owed = max(periods - owed / weight, 0.0), max(owed - periods * weight, 0.0)
    memory[0], memory[1], memory[2], memory[3] = last, below, height, owed
    return slow, count
