"""The 25 wavelets of Kriechbaumer et al., named as in R: by family and filter length.

    d   Daubechies' extremal phase wavelets
    la  her least asymmetric wavelets (symmlets)
    bl  the best localised wavelets
    c   coiflets

Filters have unit energy, and run in the direction of Percival and Walden (2000).
"""

from functools import cache
from typing import Literal, cast, get_args

import numpy as np

from service.series.arrays import Floats

Wavelet = Literal[
    "haar",
    "d4", "d6", "d8", "d10", "d12", "d14", "d16", "d18", "d20",
    "la8", "la10", "la12", "la14", "la16", "la18", "la20",
    "bl14", "bl18", "bl20",
    "c6", "c12", "c18", "c24", "c30",
]  # fmt: skip
WAVELETS: tuple[Wavelet, ...] = get_args(Wavelet)

# Doroslovački's (1998) scaling filters, as listed by R's package `wavelets`. PyWavelets
# lacks them.
_BEST_LOCALISED = {
    "bl14": (
        0.0120154192834842, 0.0172133762994439, -0.0649080035533744,
        -0.0641312898189170, 0.3602184608985549, 0.7819215932965554,
        0.4836109156937821, -0.0568044768822707, -0.1010109208664125,
        0.0447423494687405, 0.0204642075778225, -0.0181266051311065,
        -0.0032832978473081, 0.0022918339541009,
    ),
    "bl18": (
        0.0002594576266544, -0.0006273974067728, -0.0019161070047557,
        0.0059845525181721, 0.0040676562965785, -0.0295361433733604,
        -0.0002189514157348, 0.0856124017265279, -0.0211480310688774,
        -0.1432929759396520, 0.2337782900224977, 0.7374707619933686,
        0.5926551374433956, 0.0805670008868546, -0.1143343069619310,
        -0.0348460237698368, 0.0139636362487191, 0.0057746045512475,
    ),
    "bl20": (
        0.0008625782242896, 0.0007154205305517, -0.0070567640909701,
        0.0005956827305406, 0.0496861265075979, 0.0262403647054251,
        -0.1215521061578162, -0.0150192395413644, 0.5137098728334054,
        0.7669548365010849, 0.3402160135110789, -0.0878787107378667,
        -0.0670899071680668, 0.0338423550064691, -0.0008687519578684,
        -0.0230054612862905, -0.0011404297773324, 0.0050716491945793,
        0.0003401492622332, -0.0004101159165852,
    ),
}  # fmt: skip


def family_and_length(wavelet: Wavelet) -> tuple[str, int]:
    """("la", 12) for la12. Haar is the shortest of Daubechies' family."""
    if wavelet == "haar":
        return "d", 2
    family = wavelet.rstrip("0123456789")
    return family, int(wavelet.removeprefix(family))


@cache
def scaling_filter(wavelet: Wavelet) -> Floats:
    """The low-pass filter g, read-only. It sums to √2."""
    import pywt

    family, length = family_and_length(wavelet)
    if family == "bl":
        return _read_only(np.array(_BEST_LOCALISED[wavelet]))
    name = {
        "d": f"db{length // 2}",
        "la": f"sym{length // 2}",
        "c": f"coif{length // 6}",
    }[family]
    filters = pywt.Wavelet(name)
    # PyWavelets stores these in the opposite direction to Percival and Walden.
    runs_backwards = family == "c" or (family == "la" and length % 4 == 0)
    return _read_only(np.array(filters.dec_lo if runs_backwards else filters.rec_lo))


@cache
def wavelet_filter(wavelet: Wavelet) -> Floats:
    """The high-pass filter h(l) = (−1)^l g(L − 1 − l), read-only."""
    mirrored = scaling_filter(wavelet)[::-1]
    return _read_only(mirrored * (-1.0) ** np.arange(len(mirrored)))


@cache
def with_same_gain(wavelet: Wavelet) -> Wavelet:
    """The Daubechies wavelet that differs from this one only in phase, or else itself.

    A MODWT multiresolution analysis depends only on the squared gain, so both give the
    same components.
    """
    family, length = family_and_length(wavelet)
    return cast(Wavelet, f"d{length}") if family in ("la", "bl") else wavelet


def _read_only(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
