"""Hands an XML document to the reader of its format. Any other is searched for repeated records, as JSON is."""

from typing import Any
from xml.etree.ElementTree import Element

from wattville.base.errors import shown
from wattville.environment.files.context import ParseContext
from wattville.environment.files.entsoe import entsoe_table
from wattville.environment.files.green_button import green_button_table
from wattville.environment.files.json_table import largest_table
from wattville.environment.files.table import Table
from wattville.environment.files.xml_tree import parse_xml


def xml_table(text: str, context: ParseContext) -> Table:
    root = parse_xml(text, context)
    if root.tag.endswith("_MarketDocument"):
        return entsoe_table(root, context)
    if any(element.tag in ("IntervalReading", "UsagePoint", "ReadingType") for element in root.iter()):
        return green_button_table(root, context)
    table = largest_table(_as_json(root), context)
    if table is None or not {"date", "number"} <= set(table.kinds):
        cause = f"is XML with the root element {shown(root.tag)}, and has no repeated records of times and values"
        raise context.error(cause, "Download it as CSV, Green Button XML or ENTSO-E XML")
    return table


def _as_json(element: Element) -> Any:
    """Attributes and children become fields, and children of one name a list."""
    text = (element.text or "").strip()
    fields: dict[str, Any] = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag, []).append(_as_json(child))
    fields |= {name: each if len(each) > 1 else each[0] for name, each in children.items()}
    return fields | {"value": text} if fields and text else fields or text
