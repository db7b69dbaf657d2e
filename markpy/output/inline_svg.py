"""An SVG file as an element of a page that holds several."""

import re
from xml.etree import ElementTree

_POINTS_IN_AN_EM = 9.5
"""This makes a figure's text a little smaller than the page's."""


def inline_svg(content: bytes, prefix: str, label: str) -> str:
    """Its ids take the prefix, since every figure has the same ones."""
    root = ElementTree.fromstring(content)
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = {_local(name): value for name, value in element.attrib.items()}
        for name, value in element.attrib.items():
            if name == "id":
                element.set(name, prefix + value)
            elif name in ("href", "clip-path"):
                element.set(name, re.sub(r"^(url\()?#", rf"\g<0>{prefix}", value))
    for parent in list(root.iter()):
        # A style sheet would apply to the whole page.
        parent[:] = [own for own in parent if own.tag not in ("metadata", "style")]
    width = float(root.attrib["width"].removesuffix("pt")) / _POINTS_IN_AN_EM
    root.attrib = {
        "viewBox": root.attrib["viewBox"],
        "style": f"width: {width:.1f}em",
        "role": "img",
        "aria-label": label,
    }
    return ElementTree.tostring(root, encoding="unicode")


def _local(name: str) -> str:
    return name.rpartition("}")[2]
