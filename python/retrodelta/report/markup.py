"""HTML and SVG built as trees, so that no text can be taken for markup."""

from xml.etree.ElementTree import Element

from retrodelta.text import printable


def element(tag: str, /, *content: Element | str, **attributes: object) -> Element:
    """`class_` and `text_anchor` stand for `class` and `text-anchor`. Text goes before the children."""
    named = {key.rstrip("_").replace("_", "-"): printable(str(value)) for key, value in attributes.items()}
    node = Element(tag, {key: value for key, value in named.items() if value or key == "open"})
    node.text = printable("".join(part for part in content if isinstance(part, str)))
    node.extend(part for part in content if isinstance(part, Element))
    return node
