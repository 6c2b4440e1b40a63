"""Parses XML within limits, into elements whose names have no namespace."""

import re
from xml.etree.ElementTree import Element

from wattville.environment.files.containers import check_size
from wattville.environment.files.context import ParseContext

DOWNLOAD_AGAIN = "Download the file again"
_DEEPEST = 30


def parse_xml(text: str, context: ParseContext) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    check_size(context.path, rows=text.count("<") // 4)
    if re.search(r"<(!doctype )?html\b", text[:500], re.IGNORECASE):
        raise context.error("is a web page (HTML), not data", "Sign in, and download the data as CSV")
    # The declaration names an encoding that the text no longer has. Its line stays, for the numbers in errors.
    body = re.sub(r"\A(\s*)<\?xml .*?\?>", r"\1", text)
    try:
        root: Element = ElementTree.fromstring(body)
    except DefusedXmlException:
        raise context.error("declares XML entities, which are not read", DOWNLOAD_AGAIN) from None
    except ElementTree.ParseError as error:
        raise context.error(f"is not valid XML: {error}", DOWNLOAD_AGAIN, error.position[0]) from None
    level = [root]
    for _ in range(_DEEPEST):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise context.error(f"is XML nested more than {_DEEPEST} deep", "Check that it is the right file")
    return root


def text_in(element: Element, name: str) -> str:
    """Of the first element of that name, at any depth."""
    found = next(element.iter(name), None)
    return "" if found is None else (found.text or "").strip()
