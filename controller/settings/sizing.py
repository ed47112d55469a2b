"""The `sizing` section."""

from drivers.files.schema import Section


class SizingSettings(Section):
    """What equipment costs and how long it lasts, for `size`."""
