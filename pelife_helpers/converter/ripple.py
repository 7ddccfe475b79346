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
HARMONICS = ANGLES // 2  # with the mean
_THETA = (np.arange(ANGLES) + 0.5) * 2 * np.pi / ANGLES
_SIN, _COS = np.sin(_THETA), np.cos(_THETA)
_SINES = _SIN[: ANGLES // 4].copy()
_QUARTER = np.argmin(np.abs(np.abs(_SIN)[:, None] - _SINES), axis=1)  # which of those each angle has, but for its sign
_TURNS = np.arange(HARMONICS)[:, None] * _THETA
_COSINE_WAVES, _SINE_WAVES = np.cos(_TURNS), np.sin(_TURNS)
_SHARES = np.r_[1, np.full(HARMONICS - 1, 2)] / ANGLES

# What `follow` finds for each point and step. CREST is over the mean; SECOND is the smaller cycle of a chip that heats
# in both half-waves, and its top lies SECOND_DROP under the crest. Heating is given as a share of the period.
FINDINGS = 6
CREST, SWING, HEATING, SECOND, SECOND_DROP, SECOND_HEATING = range(FINDINGS)
MEMORY, MET = 6, ANGLES + 2  # numbers that `split` and `weigh` keep for a chip
_STILL_HZ = 0.1  # towards 0 Hz from here, no trough is reached
_BRISK_HZ = 5.0  # from here, every angle has passed before a chip has warmed up
_STEEPNESS = 7  # damage goes about as this power of a rise above the coolant, with what the heat itself adds
_SETTLED_K = 2e-3
_EXPONENT = 5  # of the swing, for weighing one ripple cycle against another

fast = partial(kernel, fastmath={"reassoc", "contract"})  # lets sums run in parallel lanes


@fast
def follow(
    table: Any,
    point: Any,
    r: Any,
    tau: Any,
    time: Any,
    mean: Any,
    coolant: Any,
    y: Any,
    met: Any,
    limit_c: float,
) -> Any:
    """Advance ``y[chip, stage, part, harmonic]`` under the resistances ``r[point, chip, stage]``.

    The loss at each angle is that of the temperature at that angle, which is ``mean[chip, step]`` + u. Returns the
    steps done below the limit, [point, step, finding], and for each chip the sums of ``weigh``, whose state is
    ``met``.
    """
    temps, (points, chips, stages), steps = table[1], r.shape, len(time) - 1
    found, sums = np.zeros((points, steps, FINDINGS)), np.zeros((chips, 2))
    kept, passed, periodic = _spectra(stages), _spectra(stages), _spectra(stages)
    z, z_periodic = _spectra(points * chips), _spectra(points * chips)
    free, nothing, power = _spectra(points), _spectra(points), _spectra(chips)
    watts, loss = np.zeros((len(_SINES), chips, 2, 2, len(temps))), np.zeros((chips, len(temps), ANGLES))
    u, waves, at_mean = np.zeros((points, ANGLES)), np.zeros((points, ANGLES)), np.zeros(chips)
    step, hz, quiet = 0.0, 0.0, False
    for i in range(steps):
        idle = point.current_a[i] == 0
        if quiet and idle:
            continue
        if time[i + 1] - time[i] != step or point.output_hz[i] != hz:
            step, hz = time[i + 1] - time[i], point.output_hz[i]
            _responses(tau, step, hz, kept, passed, periodic)
            _impedances(r, passed, z)
            _impedances(r, periodic, z_periodic)
        quiet = _decay(y, kept, r, free) and idle
        _loss_by_angle(table, point, i, watts, loss)
        for attempt in range(300):
            for chip in range(chips):
                for j in range(ANGLES):
                    t, along = locate(temps, mean[chip, i] + (u[chip, j] if attempt else 0.0))
                    waves[chip, j] = loss[chip, t, j] + along * (loss[chip, t + 1, j] - loss[chip, t, j])
            _analyse(waves, power)
            for chip in range(chips):
                if attempt == 0:
                    at_mean[chip] = power[chip, 0, 0]  # this part is in the mean temperature already
                power[chip, 0, 0] -= at_mean[chip]
            _compose(free, z, power, waves)
            change = hottest = 0.0
            for p in range(points):
                for j in range(ANGLES):
                    change, u[p, j] = max(change, abs(waves[p, j] - u[p, j])), waves[p, j]
                    hottest = max(hottest, mean[p, i] + u[p, j])
            if hottest > limit_c:
                return i, found, sums
            if idle or (attempt and change < _SETTLED_K):
                break
        _charge(y, passed, power)
        # Heat left from an earlier stall sets positions apart without cycling, so the cycles are the periodic part's
        _compose(nothing, z_periodic, power, waves)
        for p in range(points):
            _, crest, trough = _extremes(u[p])
            found[p, i, CREST] = crest
            if p < chips and hz != 0 and not idle:
                if hz < 0:
                    _reverse(waves[p])
                _cycles(waves[p], crest - trough, found[p, i])
        for chip in range(chips):
            weigh(u[chip], mean[chip, i] - coolant[i], hz, step, met[chip], sums[chip])
    return steps, found, sums


@kernel
def _spectra(count: int) -> np.ndarray:
    """[which, real or imaginary part, harmonic]. Kept apart, the parts fill the processor's vector registers."""
    return np.zeros((count, 2, HARMONICS))


@fast
def _responses(tau: Any, step: float, hz: float, kept: Any, passed: Any, periodic: Any) -> None:
    """What each stage keeps of its state over a step, and passes of the loss: in that step, and in the long run."""
    angle = 2 * np.pi * (hz * step % 1)
    turn = complex(np.cos(angle), -np.sin(angle))
    for k in range(len(tau)):
        left = complex(np.exp(-min(step / tau[k], 100.0)))
        for h in range(HARMONICS):
            kept[k, 0, h], kept[k, 1, h], left = left.real, left.imag, left * turn
        for h in range(HARMONICS):
            lag = 2 * np.pi * hz * h * tau[k]
            gain = complex(1, -lag) * (1 / (1 + lag * lag))
            taken = gain * complex(1 - kept[k, 0, h], -kept[k, 1, h])
            periodic[k, 0, h], periodic[k, 1, h] = gain.real, gain.imag
            passed[k, 0, h], passed[k, 1, h] = taken.real, taken.imag


@fast
def _impedances(r: Any, gains: Any, z: Any) -> None:
    points, chips, stages = r.shape
    z.fill(0.0)
    for p in range(points):
        for chip in range(chips):
            for k in range(stages):
                for part in range(2):
                    for h in range(HARMONICS):
                        z[p * chips + chip, part, h] += r[p, chip, k] * gains[k, part, h]


@fast
def _decay(y: Any, kept: Any, r: Any, free: Any) -> bool:
    """Take the state through a step without loss, and write what the points keep. Returns whether it has died out."""
    size = 0.0
    free.fill(0.0)
    for chip in range(y.shape[0]):
        for k in range(y.shape[1]):
            for h in range(HARMONICS):
                left = complex(y[chip, k, 0, h], y[chip, k, 1, h]) * complex(kept[k, 0, h], kept[k, 1, h])
                y[chip, k, 0, h], y[chip, k, 1, h] = left.real, left.imag
                size += abs(left.real) + abs(left.imag)
            for p in range(len(free)):
                for part in range(2):
                    for h in range(HARMONICS):
                        free[p, part, h] += r[p, chip, k] * y[chip, k, part, h]
    if size < 1e-9:
        y.fill(0.0)
        free.fill(0.0)
    return size < 1e-9


@fast
def _charge(y: Any, passed: Any, power: Any) -> None:
    for chip in range(y.shape[0]):
        for k in range(y.shape[1]):
            for h in range(HARMONICS):
                gained = complex(passed[k, 0, h], passed[k, 1, h]) * complex(power[chip, 0, h], power[chip, 1, h])
                y[chip, k, 0, h] += gained.real
                y[chip, k, 1, h] += gained.imag


@fast
def _loss_by_angle(table: Any, point: Any, i: int, watts: Any, loss: Any) -> None:
    """Write ``loss[chip, temperature, angle]``."""
    momentary(table, point.current_a[i], _SINES, point.dc_voltage_v[i], point.switching_hz[i], watts)
    factor = point.power_factor[i]
    lag = np.sqrt(1 - factor * factor) * (-1 if point.output_hz[i] < 0 else 1)
    for j in range(ANGLES):
        duty, half = (1 + point.modulation[i] * (_SIN[j] * factor + _COS[j] * lag)) / 2, int(_SIN[j] < 0)
        for chip in range(loss.shape[0]):
            for t in range(loss.shape[1]):
                loss[chip, t, j] = duty * watts[_QUARTER[j], chip, half, 0, t] + watts[_QUARTER[j], chip, half, 1, t]


@fast
def _analyse(waves: Any, spectra: Any) -> None:
    for chip in range(len(spectra)):
        for h in range(HARMONICS):
            real = imaginary = 0.0
            for j in range(ANGLES):
                real += _COSINE_WAVES[h, j] * waves[chip, j]
                imaginary -= _SINE_WAVES[h, j] * waves[chip, j]
            spectra[chip, 0, h], spectra[chip, 1, h] = _SHARES[h] * real, _SHARES[h] * imaginary


@fast
def _compose(free: Any, z: Any, power: Any, waves: Any) -> None:
    """Write each point's wave of the spectrum free + z power."""
    waves.fill(0.0)
    for p in range(len(free)):
        for h in range(HARMONICS):
            total = complex(free[p, 0, h], free[p, 1, h])
            for chip in range(len(power)):
                pair = p * len(power) + chip
                total += complex(z[pair, 0, h], z[pair, 1, h]) * complex(power[chip, 0, h], power[chip, 1, h])
            for j in range(ANGLES):
                waves[p, j] += _COSINE_WAVES[h, j] * total.real - _SINE_WAVES[h, j] * total.imag


@kernel
def _reverse(wave: Any) -> None:
    """Put a wave that is run through backwards in the order of time."""
    for j in range(ANGLES // 2):
        wave[j], wave[ANGLES - 1 - j] = wave[ANGLES - 1 - j], wave[j]


@kernel
def _extremes(wave: Any) -> tuple[int, float, float]:
    """The highest point, the crest's height and the trough's."""
    top, trough = 0, wave[0]
    for j in range(ANGLES):
        top, trough = j if wave[j] > wave[top] else top, min(trough, wave[j])
    return top, _summit(wave, top)[0], trough


@kernel
def _summit(wave: Any, j: int) -> tuple[float, float]:
    """Height and place of the parabola through a peak and its neighbours."""
    before, after = wave[(j - 1) % ANGLES], wave[(j + 1) % ANGLES]
    bend = 2 * wave[j] - before - after
    shift = (after - before) / (2 * bend) if bend > 0 else 0.0
    return wave[j] + shift * (after - before) / 4, j + shift


@kernel
def _cycles(wave: Any, reach: float, found: Any) -> None:
    """The two cycles of one period, shrunk to the ``reach`` that the temperature has had time to build up."""
    top, crest, trough = _extremes(wave)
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


@kernel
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


@fast
def weigh(u: Any, rise: float, hz: float, step: float, met: Any, sums: Any) -> None:
    """Add a rough damage to ``sums``: of a chip that always meets its worst angle, and of the mean starting angle.

    That is the growth of the highest rise above the coolant that each has met, to a power. It fades as the load does.
    ``met`` holds it for each starting angle and then for the worst, and last the phase, in periods.
    """
    worst, phase, fade = 0.0, met[-1], 1.0
    for j in range(ANGLES):
        worst = max(worst, rise + u[j])
    worst **= _STEEPNESS
    if worst < met[-2]:
        fade = worst / met[-2]
    sums[0] += worst - fade * met[-2]
    met[-2], met[-1] = worst, (phase + hz * step) % 1
    if hz < 0:  # the same angles are passed from their other end
        phase = met[-1]
    first, last = int(ANGLES * phase), int(ANGLES * (phase + min(abs(hz) * step, 1.0)))
    for start in range(ANGLES):
        reached = worst
        if abs(hz) < _BRISK_HZ:
            highest = 0.0
            for j in range(start + first, start + last + 1):
                highest = max(highest, rise + u[j % ANGLES])
            reached = highest**_STEEPNESS
        sums[1] += max(reached - fade * met[start], 0.0) / ANGLES
        met[start] = max(reached, fade * met[start])


@kernel
def split(crest: Any, swing: Any, hz: Any, time: Any, memory: Any) -> Any:
    """The temperature on which slow cycles are counted, and how many ripple cycles each step has beside them.

    A slow cycle runs from a trough of the ripple to a crest. So as the crest falls, the temperature sinks by as much
    again below it, down to the trough, and comes back as the crest rises. Reaching the trough takes half a period.

    That cycle has then used one period of the ripple. So whenever the ripple grows anew, after falling by over 30 %,
    one period's worth of its growth is left out of the count, but never more than one period of the present ripple.
    """
    slow, count = np.empty(len(crest)), np.zeros(len(crest))
    outline, last, fallen, turned, height, owed = memory
    for i in range(len(crest)):
        periods, fallen = hz[i] * (time[i + 1] - time[i]), min(max(fallen + last - crest[i], 0.0), swing[i])
        turned = min(turned + 2 * periods, 1.0, hz[i] / _STILL_HZ) if fallen else 0.0
        last, outline = crest[i], crest[i] - min(fallen, turned * swing[i])
        slow[i] = outline
        before, height = height, min(max(height, swing[i]), swing[i] / 0.7)
        owed = min(owed + max(height**_EXPONENT - before**_EXPONENT, 0.0), swing[i] ** _EXPONENT)
        if swing[i] > 0:
            weight = swing[i] ** _EXPONENT
            count[i], owed = max(periods - owed / weight, 0.0), max(owed - periods * weight, 0.0)
    for k, value in enumerate((outline, last, fallen, turned, height, owed)):
        memory[k] = value
    return slow, count
