"""HTML in which every plain string is text."""

from html import escape


class Html(str):
    """Markup that is safe as it stands. Any other string is escaped when it goes into a tag."""


def join(*children: str) -> Html:
    return Html("".join(child if isinstance(child, Html) else escape(child) for child in children))


def tag(element: str, /, *children: str, **attributes: str | float) -> Html:
    """In an attribute's name `_` stands for `-`, and a last `_` is dropped, as in `class_`."""
    listed = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for name, value in attributes.items()
        if value != ""
    )
    return Html(f"<{element}{listed}>{join(*children)}</{element}>")
