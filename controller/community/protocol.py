"""The MQTT messages: JSON on `<topic>/<home>/<kind>`. Only the topic says whose it is, which a broker can enforce."""

from typing import ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from controller.community.messages import Grant, Offer, Reading

MOST_READINGS = 200  # in one message
RESEND_S = 60.0
KEPT_S = 7 * 86400  # an older reading is no longer sent or settled


class Envelope(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, defer_build=True)
    kind: ClassVar[str]
    version: Literal[1] = 1

    @classmethod
    def topic(cls, prefix: str, home: str) -> str:
        return f"{prefix}/{home}/{cls.kind}"

    @classmethod
    def parse(cls, payload: bytes) -> Self | None:
        try:
            return cls.model_validate_json(payload)
        except ValidationError:
            return None


class Span(Envelope):
    """Times are whole seconds since 1970."""

    start_s: int = Field(ge=0, lt=2**40)
    end_s: int = Field(ge=0, lt=2**40)


class OfferMessage(Span):
    kind = "offer"
    offer: Offer

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        offer = self.offer
        if any(offer.needs_wh.values()) and (offer.surplus_wh or (offer.stored_wh and not offer.backup)):
            raise ValueError("a home cannot supply itself")
        return self


class AllocationMessage(Span):
    """It expires at `end_s`."""

    kind = "allocation"
    grant: Grant


class ReadingsMessage(Envelope):
    """Sent again and again, until a receipt names them."""

    kind = "readings"
    length_s: int
    readings: dict[int, Reading] = Field(max_length=MOST_READINGS)  # by the interval's start


class ReceiptMessage(Envelope):
    kind = "receipt"
    starts_s: list[int] = Field(max_length=MOST_READINGS)
