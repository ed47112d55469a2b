"""Day-ahead prices from the ENTSO-E Transparency Platform (document A44)."""

import re
from xml.etree import ElementTree

from drivers.feeds.http import Client, FeedError, Reply
from drivers.feeds.parsing import HOUR_S, KWH_PER_MWH, Series, Slot, moment_s, number, utc_text
from drivers.feeds.settings import EIC_CODES, PriceFeedSettings

URL = "https://web-api.tp.entsoe.eu"


async def fetch(client: Client, feed: PriceFeedSettings, start_s: float, end_s: float) -> Series:
    area, form = str(feed.area).upper(), "%Y%m%d%H00"
    query = {
        "securityToken": feed.token.reveal() if feed.token else "",
        "documentType": "A44",
        "contract_MarketAgreement.type": "A01",
        **dict.fromkeys(("in_Domain", "out_Domain"), EIC_CODES.get(area, area)),
        "periodStart": utc_text(start_s, form),
        "periodEnd": utc_text(end_s + HOUR_S - 1, form),
    }
    return {"price": await client.ask(parse, f"{feed.base_url or URL}/api", query)}


def parse(reply: Reply) -> list[Slot]:
    # "No data" and errors share one kind of document, under any HTTP status.
    if reply.status != 200 and b"Acknowledgement_MarketDocument" not in reply.body:
        raise reply.refusal()
    text = reply.body.decode("utf-8-sig").lstrip()
    if "<!DOCTYPE" in text or "\0" in text:  # entities could blow it up
        raise ValueError("not plain XML")
    root = ElementTree.fromstring(text)
    if root.tag.endswith("Acknowledgement_MarketDocument"):
        reason = root.findtext("{*}Reason/{*}text", "")
        if "no matching data" in reason.lower():
            return []
        raise reply.refusal(reason)
    if not root.tag.endswith("Publication_MarketDocument"):
        raise ValueError("another kind of document")
    periods = []
    for series in root.iterfind("{*}TimeSeries"):
        # A second sequence is another auction, on which no tariff is based.
        if int(series.findtext("{*}classificationSequence_AttributeInstanceComponent.position", "1")) != 1:
            continue
        if (unit := series.findtext("{*}price_Measure_Unit.name", "MWH").strip()) != "MWH":
            raise FeedError(f"the prices are per {unit}, not per MWh")
        repeats = series.findtext("{*}curveType", "A03").strip() == "A03"
        periods += [_period(period, repeats) for period in series.iterfind("{*}Period")]
    # Where a day comes in two resolutions, the finer is listed later and so counts.
    return [slot for _, slots in sorted(periods, key=lambda period: -period[0]) for slot in slots]


def _period(period: ElementTree.Element, repeats: bool) -> tuple[float, list[Slot]]:
    """Its resolution and slots. With `repeats`, an omitted point equals the one before, up to the period's end."""
    start_s, end_s = (moment_s(period.findtext(f"{{*}}timeInterval/{{*}}{e}", "").strip()) for e in ("start", "end"))
    resolution = re.fullmatch(r"PT([1-9]\d?)([MH])", period.findtext("{*}resolution", "").strip())
    if not resolution:
        raise ValueError("an unknown resolution")
    step_s = int(resolution[1]) * (60 if resolution[2] == "M" else HOUR_S)
    points = sorted(
        (start_s + (int(point.findtext("{*}position", "")) - 1) * step_s, number(point.findtext("{*}price.amount")))
        for point in period.iterfind("{*}Point")
    )
    points = [point for point in points if start_s <= point[0] < end_s]
    nexts_s = [*(time_s for time_s, _ in points[1:]), end_s]
    return step_s, [
        (time_s, next_s if repeats else time_s + step_s, price / KWH_PER_MWH)
        for (time_s, price), next_s in zip(points, nexts_s, strict=False)
    ]
