"""What a page tells a new reader before its first picture: what each method is."""

from collections.abc import Iterable

from ...methods.registry import Method
from ..words import sentence
from .document import Page

_FAMILIES = {
    "phifem": "φ-FEM needs no mesh of the shape. It solves on whole cells of a plain grid, and "
    "knows the surface through a function φ that is zero there.",
    "unfitted": "Other unfitted methods also use a grid, and treat the cells that the surface cuts "
    "in their own ways.",
    "fitted": "Fitted methods are ordinary finite elements, on a mesh that follows the shape.",
    None: "These plug-ins name no family.",
}


def define_methods(page: Page, methods: Iterable[Method]) -> None:
    def meaning(method: Method) -> str:
        return sentence(method.summary.removesuffix(".")) if method.summary else ""

    own = list(methods)
    page.definitions(
        (text, {method.name: meaning(method) for method in own if method.family == family})
        for family, text in _FAMILIES.items()
    )
