"""A Griffe extension for two kinds of docstring that its NumPy parser would not show well."""

import ast
import re

import griffe


class KeywordLists(griffe.Extension):
    """Show as a list the `name : type` entries that a class describes outside any section."""

    def on_class_instance(self, *, cls: griffe.Class, **_: object) -> None:
        if cls.docstring:
            opening, rule, sections = cls.docstring.value.partition("\n---")
            opening = re.sub(r"(?m)^(\w[\w, ]*) : (.+)$", r"- **`\1`** (`\2`)", opening)
            cls.docstring.value = opening + rule + sections


class ForwardedDocstrings(griffe.Extension):
    """Document `model = forwarded("_model", "The model that was fitted.")` and its like."""

    def on_attribute_instance(self, *, node: ast.AST, attr: griffe.Attribute, **_: object) -> None:
        match node:
            case ast.Assign(
                value=ast.Call(
                    func=ast.Name(id="forwarded" | "argument" | "_criterion"),
                    args=[_, ast.Constant(value=str(text))],
                )
            ):
                attr.docstring = griffe.Docstring(text, parent=attr)
