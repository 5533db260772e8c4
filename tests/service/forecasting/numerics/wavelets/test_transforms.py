from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from service.forecasting.numerics.wavelets.filters import (
    WAVELETS,
    scaling_filter,
    wavelet_filter,
    with_same_gain,
)
from service.forecasting.numerics.wavelets.padding import Padding
from service.forecasting.numerics.wavelets.transforms import (
    TRANSFORMS,
    Analysis,
    inverse_modwt,
    modwt,
)

LINES = Path(__file__).with_name("waveslim.csv").read_text().splitlines()


def from_waveslim(kind):
    rows = (line.split(",") for line in LINES if line.startswith(f"{kind} "))
    return [
        pytest.param(label.split()[1:], np.array(values.split(), dtype=float), id=label)
        for label, values in rows
    ]


def series(length):
    values = np.cumsum(np.sin(np.arange(1.0, length + 1) ** 2))
    values.flags.writeable = False
    return values


def as_pywt(wavelet):
    low, high = scaling_filter(wavelet), wavelet_filter(wavelet)
    bank = pywt.Wavelet(
        filter_bank=[list(taps) for taps in (low, high, low[::-1], high[::-1])]
    )
    bank.orthogonal = True
    return bank


@pytest.mark.parametrize(("case", "expected"), from_waveslim("filter"))
def test_filters_are_waveslims(case, expected):
    assert_allclose(scaling_filter(case[0]), expected, atol=1e-9)


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_filters_are_orthonormal_and_as_long_as_their_name(wavelet):
    low, high = scaling_filter(wavelet), wavelet_filter(wavelet)
    assert len(low) == (2 if wavelet == "haar" else int(wavelet.lstrip("abcdl")))
    assert_allclose(
        np.correlate(low, low, "full")[len(low) - 1 :: 2],
        np.eye(len(low) // 2)[0],
        atol=1e-9,
    )
    assert_allclose([low.sum(), high.sum(), low @ high], [np.sqrt(2), 0, 0], atol=1e-9)


def test_wavelets_share_a_modwt_analysis_exactly_when_they_are_said_to():
    analyses = {
        wavelet: Analysis(series(50), "modwt", wavelet).components(3)
        for wavelet in WAVELETS
    }
    for a in WAVELETS:
        for b in WAVELETS:
            alike = np.allclose(analyses[a], analyses[b], rtol=0, atol=1e-8)
            assert alike == (with_same_gain(a) == with_same_gain(b)), (a, b)
    assert (len(WAVELETS), len(set(map(with_same_gain, WAVELETS)))) == (25, 15)


@pytest.mark.parametrize(("case", "expected"), from_waveslim("mra"))
def test_analysis_is_waveslims(case, expected):
    transform, wavelet, levels, padding, length = case
    components = Analysis(series(int(length)), transform, wavelet, padding).components(
        int(levels)
    )
    assert_allclose(components.ravel(), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_modwt_analysis_is_pywavelets(wavelet):
    expected = pywt.mra(series(64).copy(), as_pywt(wavelet), 4, transform="swt")[::-1]
    assert_allclose(
        Analysis(series(64), "modwt", wavelet, "periodic").components(4),
        expected,
        atol=1e-8,
    )


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("length", [37, 64])
def test_dwt_analysis_is_pywavelets_on_the_endlessly_reflected_series(wavelet, length):
    # PyWavelets counts its blocks from the first value, and we count from the last.
    # With a multiple of 2^3 values up to the origin, the blocks coincide.
    before = 256 + -length % 8
    padded = np.pad(series(length), (before, 256), mode="symmetric")
    expected = np.array(
        pywt.mra(padded, as_pywt(wavelet), 3, transform="dwt", mode="zero")[::-1]
    )
    components = Analysis(series(length), "dwt", wavelet).components(3)
    assert_allclose(components, expected[:, before:-256], atol=1e-8)


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("padding", get_args(Padding))
@pytest.mark.parametrize("length", [1, 2, 13, 101, 512])
def test_components_add_up_and_follow_a_change_of_unit(transform, padding, length):
    def components(values):
        return Analysis(values, transform, "c12", padding, np.resize).components(9)

    plain = components(series(length))
    assert_allclose(plain.sum(axis=0), series(length), atol=1e-12)
    plain[-1] += 2
    assert_allclose(components(1000 * (series(length) + 2)), 1000 * plain, atol=1e-8)


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_a_detail_does_not_depend_on_the_number_of_levels(transform):
    deep = Analysis(series(77), transform, "la12").components(9)
    assert_array_equal(
        Analysis(series(77), transform, "la12").components(2)[:2], deep[:2]
    )


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("last", [1, 30, 200])
def test_keeping_only_the_last_values_changes_none_of_them(transform, last):
    whole = Analysis(series(77), transform, "d6").components(6)
    assert_allclose(
        Analysis(series(77), transform, "d6", last=last).components(6),
        whole[:, -last:],
        atol=1e-14,
    )


def test_the_dwts_last_block_ends_at_the_last_value():
    smooth = Analysis(np.array([9.0, 1, 3, 4, 8]), "dwt", "haar").smooth(1)
    assert_allclose(smooth, [9, 2, 2, 6, 6])


@pytest.mark.parametrize(
    ("padding", "beyond"),
    [
        ("reflection", [8, 3, 1]),
        ("periodic", [2, 1, 3]),
        ("zero", [3.5] * 3),
        ("constant", [8] * 3),
        ("forecast", [9, 10, 11]),
    ],
)
def test_each_padding_supplies_its_own_values_beyond_the_origin(padding, beyond):
    def rising(values, count):
        return values[-1] + np.arange(1, count + 1)

    analysis = Analysis(np.array([2.0, 1, 3, 8]), "modwt", "haar", padding, rising)
    triangle = [1, 2, 3, 4, 3, 2, 1]
    assert analysis.smooth(2)[-1] == pytest.approx(
        np.average([2, 1, 3, 8, *beyond], weights=triangle)
    )


@pytest.mark.parametrize(("case", "expected"), from_waveslim("modwt"))
def test_modwt_coefficients_are_waveslims(case, expected):
    assert_allclose(modwt(series(21), case[0], 3).ravel(), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_the_inverse_modwt_restores_the_series(wavelet):
    assert_allclose(
        inverse_modwt(modwt(series(45), wavelet, 5), wavelet), series(45), atol=1e-8
    )
