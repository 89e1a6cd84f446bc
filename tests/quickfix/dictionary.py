"""Turns the venues' layouts in dictionaries/ into QuickFIX data dictionaries.

The layouts are copied from the specifications' tables, never from the client. In a venue's file:

    header     the header's fields after BeginString, BodyLength and MsgType
    [member]   what a member may send, by MsgType; QuickFIX rejects any other field or type
    [venue]    what the venue sends; QuickFIX needs only their groups, to keep them whole in a resend
    [values]   the values that a tag may have, where the specification lists them

A layout is a list of tags. `!` marks a required one, and brackets after a count hold its group's fields in order.
standard.toml has the session's messages and each tag's FIX type. A tag that it does not list is a string.
"""

import re
import tomllib
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

FOLDER = Path(__file__).with_name("dictionaries")


def dictionary_xml(venue, begin_string):
    standard, own = (tomllib.loads((FOLDER / f"{name}.toml").read_text()) for name in ("standard", venue))
    kind, major, minor = begin_string.split(".")
    root = Element("fix", type=kind, major=major, minor=minor)
    components = SubElement(root, "components")
    _add_layout(SubElement(root, "header"), f"8! 9! 35! {own['header']}", components)
    _add_layout(SubElement(root, "trailer"), "10!", components)

    messages = SubElement(root, "messages")
    renamed = own.get("renamed", {}).get(begin_string, {})
    for msg_type, layout in (standard["session"] | own["venue"] | own["member"]).items():
        message = SubElement(messages, "message", name=msg_type, msgtype=renamed.get(msg_type, msg_type))
        _add_layout(message, layout, components)

    types = {tag: name for name, tags in standard["types"].items() for tag in tags.split()}
    types |= {group.get("name"): "NUMINGROUP" for group in root.iter("group")}
    tags = {element.get("name") for name in ("field", "group") for element in root.iter(name)}
    fields = SubElement(root, "fields")
    for tag in sorted(tags, key=int):
        field = SubElement(fields, "field", number=tag, name=tag, type=types.get(tag, "STRING"))
        for value in own["values"].get(tag, "").split():
            SubElement(field, "value", enum=value)
    return tostring(root, "unicode")


def _add_layout(parent, layout, components):
    levels = [parent]
    for tag, required, opens, closes in re.findall(r"(\d+)(!?)(\[?)|(\])", layout):
        if closes:
            levels.pop()
        elif not opens:
            SubElement(levels[-1], "field", name=tag, required="Y" if required else "N")
        else:
            holder = levels[-1] if required else _optional_component(levels[-1], components)
            levels.append(SubElement(holder, "group", name=tag, required="Y"))
    assert levels == [parent], f"unbalanced brackets in {layout!r}"


def _optional_component(parent, components):
    """QuickFIX requires nothing of an optional group's entries, unless it is a required group in such a component."""
    name = f"Optional{len(components)}"
    SubElement(parent, "component", name=name, required="N")
    return SubElement(components, "component", name=name)
