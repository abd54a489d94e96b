"""Turns the cross-references in docstrings, such as :class:`Auto`, into links."""

import re

import griffe
import shiftpoint as sp

ROLE = re.compile(r":(?:attr|class|data|exc|func|meth|mod):`~?(?:shiftpoint\.)?([\w.]+)`")


class Roles(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if not obj.docstring:
            return
        owner = obj if obj.is_class or obj.is_module else obj.parent

        def link(match):
            name = match[1]
            scope = "" if name.split(".")[0] in sp.__all__ else f"{owner.name}."
            # An optional reference to a name that has no page is shown as plain code.
            target = f'identifier="shiftpoint.{scope}{name}" optional'
            return f"<autoref {target}><code>{name}</code></autoref>"

        obj.docstring.value = ROLE.sub(link, obj.docstring.value)
