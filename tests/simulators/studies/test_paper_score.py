import numpy as np
import pytest

from simulators.studies.paper_score import daily_terms, equation_20, paper_score

# Table 2 of Kang et al. (2018), CC BY 4.0: T = 5 to 1 kW across; the six terms, and then the score, down.
TABLE_2 = """
2.62 4.75 8.63 8.13 13.86 18.09 17.67 43.91 42.66
1 2 4 4 8 12 13 46 52
10.23 11.84 13.49 15.50 18.06 15.07 11.63 10.98 11.10
2.97 4.42 5.91 7.72 10.04 12.43 14.47 16.18 16.29
23 27 30 37 47 47 48 20 21
12 13 16 20 29 29 29 29 28
132.9 179.1 215.2 331.4 459.2 317.3 259.2 -1675.5 -1873.9

2.63 4.77 8.64 8.14 15.47 19.64 18.02 44.36 43.92
1 2 4 4 9 13 13 46 53
10.56 12.21 13.87 15.92 18.43 15.17 11.68 11.04 11.10
3.26 4.75 6.25 8.11 10.37 12.58 14.58 16.23 16.29
23 28 31 38 47 48 49 22 23
13 13 16 20 29 29 29 32 29
140.0 192.2 230.3 351.0 444.4 291.1 263.3 -1659.5 -1963.7

2.64 4.78 8.65 8.15 15.49 19.72 18.09 52.96 53.86
1 2 4 4 9 13 13 51 55
10.64 12.29 13.94 16.05 18.53 15.21 11.12 5.89 3.25
3.33 4.82 6.32 8.21 10.46 12.61 14.61 11.59 9.20
24 28 33 40 48 54 67 30 17
13 13 16 20 29 29 29 28 33
146.7 193.8 245.9 370.5 457.1 337.1 349.2 -2450.5 -2782.6

2.67 4.81 10.72 10.09 18.82 20.15 32.80 66.30 76.30
1 2 5 5 11 13 21 58 83
11.08 12.73 14.44 16.43 18.77 11.61 3.24 0.00 0.00
3.73 5.22 6.76 8.56 10.74 12.78 8.49 6.27 6.27
24 29 32 46 64 67 67 0 0
13 13 17 20 29 29 16 45 20
154.5 208.8 235.0 412.9 549.3 312.2 -512.5 -3704.2 -6270.2
"""
WEATHERS = np.array(TABLE_2.split(), dtype=float).reshape(4, 7, 9)


@pytest.mark.parametrize("rows", WEATHERS)
def test_equation_20_gives_table_2s_scores_from_its_own_rows(rows):
    assert equation_20(*rows[:6]) == pytest.approx(rows[6], abs=0.4)


@pytest.mark.parametrize(("target_kw", "column"), [(2, 6), (1.5, 7), (1, 8)])
def test_our_reading_of_a_miss_closes_the_energy_balance_of_table_2s_rainy_day(target_kw, column):
    """With no PV and a battery that never fills, the grid is at T or above, and the load is 65.06 kWh whatever T is."""
    miss_kwh, misses, charged_kwh, discharged_kwh = WEATHERS[3, :4, column]
    above_kw = (65.06 + charged_kwh - discharged_kwh - 24 * target_kw) * 4 / misses
    grid_kw = target_kw + above_kw * (np.arange(96) < misses)
    terms = daily_terms(target_kw, grid_kw, np.zeros(96), 900)
    assert (terms[0][0], terms[1][0]) == pytest.approx((miss_kwh, misses), abs=0.03)


def test_days_are_scored_apart_and_the_step_does_not_matter():
    battery_kw, grid_kw = np.array([1.0] * 2 + [-2.0] + [0.0] * 21), np.array([1.0, 1.0, 3.0] + [0.5] * 21)
    expected = (2 * 8 + 2 * 4) / 2 - (1 + 3) * 4
    assert paper_score(1, grid_kw, battery_kw, 3600) == pytest.approx(expected)
    assert paper_score(
        1, np.tile(grid_kw, 3)[:60].repeat(4), np.tile(battery_kw, 3)[:60].repeat(4), 900
    ) == pytest.approx(expected)
