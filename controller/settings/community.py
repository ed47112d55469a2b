"""The `community` section."""

from drivers.files.schema import Section


class MemberSettings(Section):
    """This home's part in a community."""
