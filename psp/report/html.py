"""Pieces of self-contained pages. Every function here escapes the text that it is given."""

import base64
import io
import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from psp._support.arrays import Floats, Ints
from psp.protein.residues import STRAND

# The bands and colours that readers know from AlphaFold's database.
LDDT_EDGES, LDDT_COLOURS = (50, 70, 90), ("#ff7d45", "#ffdb13", "#65cbf3", "#0053d6")
LDDT_KEY = dict(zip(("under 50", "50 to 70", "70 to 90", "over 90"), LDDT_COLOURS, strict=True))
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


class Markup(str):
    """Text that is HTML already."""


class Shown(NamedTuple):
    """A model in the viewer."""

    label: str
    ca: Floats
    letters: Ints
    colours: Sequence[str]
    native: Floats | None  # superposed, with NaN for missing residues


def tag(name: str, /, *content: str, **attributes: str) -> Markup:
    """An attribute's final underscore is dropped, and others become hyphens."""
    listed = "".join(f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items())
    inside = "".join(part if isinstance(part, Markup) else escape(part) for part in content)
    return Markup(f"<{name}{listed}>" + ("" if name in ("img", "meta") else f"{inside}</{name}>"))


def note(*content: str) -> Markup:
    return tag("p", *content, class_="note")


def section(title: str, *content: str) -> Markup:
    return tag("section", tag("h2", title), *content)


def columns(*content: str) -> Markup:
    return tag("div", *content, class_="columns")


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Markup:
    return tag(
        "table",
        tag("tr", *(tag("th", cell) for cell in headings)),
        *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows),
    )


def png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=130, metadata={"Software": None})
    return stream.getvalue()


def picture(figure: Figure, description: str) -> Markup:
    return tag("img", src=f"data:image/png;base64,{base64.b64encode(png(figure)).decode()}", alt=description)


def lddt_colours(lddt: Floats) -> list[str]:
    return [LDDT_COLOURS[band] for band in np.digitize(lddt, LDDT_EDGES)]


def viewer(models: Sequence[Shown], quantity: str, key: dict[str, str]) -> Markup:
    def points(ca: Floats, model: Shown) -> list[list[float] | None]:
        ca, pleated = ca.copy(), np.flatnonzero(model.letters[1:-1] == STRAND) + 1
        ca[pleated] = (ca[pleated - 1] + 2 * ca[pleated] + ca[pleated + 1]) / 4
        return [
            None if np.isnan(point).any() else point.tolist()
            for point in np.round((ca - model.ca.mean(axis=0)).astype(float) @ axes.T, 2)
        ]

    axes = np.linalg.svd(models[0].ca - models[0].ca.mean(axis=0), full_matrices=False)[2].astype(
        float
    )  # show the broad side
    axes[2] *= np.sign(np.linalg.det(axes))
    scene = [
        {
            "ca": points(model.ca, model),
            "letters": model.letters.tolist(),
            "colours": list(model.colours),
            "native": None if model.native is None else points(model.native, model),
        }
        for model in models
    ]
    buttons = (tag("button", model.label, aria_pressed=str(k == 0).lower()) for k, model in enumerate(models))
    swatches = (
        part
        for label, colour in key.items()
        for part in (tag("span", class_="key", style=f"background: {colour}"), label)
    )
    return tag(
        "div",
        tag("div", *buttons, id="models"),
        tag("canvas", id="viewer", aria_label="The model in three dimensions"),
        note(
            quantity,
            *swatches,
            ". Drag to turn, scroll to zoom.",
            " The thin grey line is the native." if models[0].native is not None else "",
        ),
        tag("script", Markup(json.dumps({"models": scene})), id="scene", type="application/json"),
    )


def page(title: str, *content: str, has_viewer: bool = False) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", title),
        tag("style", _asset("style.css")),
    )
    script = tag("script", _asset("viewer.js")) if has_viewer else ""
    return f"<!doctype html>\n{tag('html', head, tag('body', tag('h1', title), *content, script), lang='en')}\n"


def _asset(name: str) -> Markup:
    return Markup((files("psp.report") / name).read_text(encoding="utf-8"))
