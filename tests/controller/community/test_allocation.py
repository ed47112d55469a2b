import random

import pytest

from controller.community.allocation import allocate
from controller.community.messages import Offer

PRICE, BUY, SELL = 15, 30, 5


def needs(wh, priority=10, buy=BUY, **more):
    return Offer(buy, SELL, {priority: wh}, **more)


def gives(surplus=0, stored=0, worth=BUY, sell=SELL, **more):
    return Offer(BUY, sell, {}, surplus, stored, worth, **more)


def net(offers, **options):
    grants = allocate(offers, PRICE, 0, **options)
    return {name: g.take_wh - g.surplus_wh - g.stored_wh for name, g in grants.items()}


def random_offers(rng):
    offers = {}
    for i in range(rng.randint(1, 12)):
        buy, sell, wh = (
            rng.choice([10, 20, 30, 40]),
            rng.choice([0, 5, 20]),
            lambda: rng.choice([0, 7, rng.randrange(900)]),
        )
        if rng.random() < 0.5:
            offers[f"h{i}"] = Offer(buy, sell, {rng.randrange(3): wh() for _ in range(2)})
        else:
            offers[f"h{i}"] = Offer(buy, sell, {}, wh(), wh(), rng.choice([20, 30, 40]), rng.random() < 0.2)
    return offers


def test_surplus_comes_before_batteries_and_those_before_the_backup():
    supply = {"sun": gives(surplus=100), "cell": gives(stored=100), "bank": gives(stored=100, worth=20, backup=True)}
    assert net(supply | {"a": needs(80)}) == {"sun": -80, "cell": 0, "bank": 0, "a": 80}
    assert net(supply | {"a": needs(150)}) == {"sun": -100, "cell": -50, "bank": 0, "a": 150}
    assert net(supply | {"a": needs(999)}) == {"sun": -100, "cell": -100, "bank": -100, "a": 300}


def test_scarce_energy_goes_by_priority_and_then_in_equal_shares():
    homes = {"fridge": needs(40, 6), "small": needs(10, 1), "large": needs(500, 1), "larger": needs(900, 1)}
    assert net(homes | {"sun": gives(250)}) == {"fridge": 40, "small": 10, "large": 100, "larger": 100, "sun": -250}


def test_the_backup_takes_only_surplus_that_no_home_needs():
    homes = {"bank": needs(999, backup=True), "a": needs(30, 0), "sun": gives(100), "cell": gives(stored=500)}
    assert net(homes) == {"bank": 70, "a": 30, "sun": -100, "cell": 0}


def test_prices_bar_a_bad_trade_except_in_an_outage():
    homes = {
        "night": needs(50, buy=10),
        "day": needs(50, buy=25),
        "subsidised": gives(40, sell=20),
        "cell": gives(stored=99),
    }
    assert set(net(homes).values()) == {0}
    assert net(homes, outage=True) == {"night": 50, "day": 50, "subsidised": -40, "cell": -60}


def test_the_odd_watt_hour_goes_round():
    offers = {"a": needs(5), "b": needs(5), "c": needs(5), "sun": gives(4)}
    assert [sum(allocate(offers, PRICE, turn)[name].take_wh for turn in range(3)) for name in "abc"] == [4, 4, 4]


@pytest.mark.parametrize("outage", [False, True])
def test_energy_is_conserved_within_each_offer_whatever_the_order(outage):
    rng = random.Random(1)
    for turn in range(500):
        offers = random_offers(rng)
        grants = allocate(offers, PRICE, turn, outage=outage)
        assert sum(g.take_wh - g.surplus_wh - g.stored_wh for g in grants.values()) == 0
        for name, grant in grants.items():
            assert 0 <= grant.take_wh <= sum(offers[name].needs_wh.values())
            assert 0 <= grant.surplus_wh <= offers[name].surplus_wh
            assert 0 <= grant.stored_wh <= offers[name].stored_wh
        assert allocate(dict(rng.sample(list(offers.items()), len(offers))), PRICE, turn, outage=outage) == grants


def test_nothing_is_withheld_and_nobody_envies_another():
    rng = random.Random(2)
    for turn in range(500):
        wanted = {f"h{i}": (rng.randrange(3), rng.randrange(300)) for i in range(rng.randint(2, 9))}
        surplus, stored = rng.randrange(500), rng.randrange(500)
        offers = {name: needs(wh, priority) for name, (priority, wh) in wanted.items()} | {
            "giver": gives(surplus, stored)
        }
        got = {name: grant.take_wh for name, grant in allocate(offers, PRICE, turn).items()}
        assert sum(got.values()) == min(surplus + stored, sum(wh for _, wh in wanted.values()))
        for short, (priority, wh) in wanted.items():
            for other, (other_priority, _) in wanted.items() if got[short] < wh else ():
                assert other_priority >= priority or got[other] == 0
                assert other_priority != priority or got[other] <= got[short] + 2  # an odd Wh in each of two stages
