"""The ledger as people read it: each home's account in cents, and who gave what to whom."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from controller.community.fairness import rounded
from controller.community.messages import CENT, Entry


class Account(NamedTuple):
    received_wh: int
    given_wh: int
    pays_cents: int  # to the community, top-ups included; negative if it is paid
    saving_cents: int
    owed_cents: int  # top-ups that it is still to get


class Period(NamedTuple):
    """One settled interval."""

    start_s: int
    price: int
    entries: Mapping[str, Entry]


def accounts(totals: Mapping[str, Entry], owed: Mapping[str, int]) -> dict[str, Account]:
    """Money is rounded only here, and so that the cents paid still equal the cents received."""
    cents = rounded({name: each.paid + each.top_up for name, each in totals.items()}, CENT)
    return {
        name: Account(
            each.received_wh, each.given_wh, cents[name], round(each.saving / CENT), round(owed.get(name, 0) / CENT)
        )
        for name, each in sorted(totals.items())
    }


def transfers(entries: Mapping[str, Entry]) -> Iterator[tuple[str, str, int]]:
    """Giver, taker and Wh. All pay one price, so any pairing will do: by name, there are fewer pairs than homes."""
    takers = ((name, each.received_wh) for name, each in sorted(entries.items()) if each.received_wh)
    taker, wanted_wh = "", 0
    for giver, entry in sorted(entries.items()):
        left_wh = entry.given_wh
        while left_wh:
            if not wanted_wh:
                taker, wanted_wh = next(takers)
            yield giver, taker, (wh := min(left_wh, wanted_wh))
            left_wh, wanted_wh = left_wh - wh, wanted_wh - wh
