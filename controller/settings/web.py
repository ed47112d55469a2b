"""The `web` section."""

from pydantic import Field

from drivers.files.schema import Section


class WebSettings(Section):
    """The dashboard and the HTTP interface."""

    host: str = "127.0.0.1"
    """The address to listen on."""
    port: int = Field(8470, ge=0, le=65535)
    """The port to listen on."""
