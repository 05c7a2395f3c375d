"""A Griffe extension for attributes whose docstring is an argument of the call that makes them."""

import ast

import griffe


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
