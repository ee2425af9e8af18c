"""Figures, tables and cards as HTML, with all text escaped."""

import base64
import io
from html import escape
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ifsim.postproc.results import Table


def data_url(figure: Figure, photo: bool = False) -> str:
    """Curves stay sharp as SVG. Pictures of meshes are pixels, so the page's size does not depend on the mesh."""
    buffer = io.BytesIO()
    if photo:
        figure.savefig(buffer, format="webp", dpi=140, pil_kwargs={"quality": 88})
    else:
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/{'webp' if photo else 'svg+xml'};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def figure_of(figure: Figure, caption: str, photo: bool = False) -> str:
    return (
        f'<figure><img alt="{escape(caption)}" src="{data_url(figure, photo)}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def side_by_side(figures: list[str]) -> str:
    return f'<div class="pairs">{"".join(figures)}</div>' if figures else ""


def items_of(texts: list[str], style: str = "plain") -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f'<ul class="{style}">{items}</ul>' if items else ""


def cell(value: Any) -> str:
    if isinstance(value, float):
        return (
            ""
            if np.isnan(value)
            else f"{value:,.0f}"
            if 1e4 <= abs(value) < 1e9
            else f"{value:.6g}"
            if 0.99 < value < 1
            else f"{value:.5g}"
        )
    return escape(", ".join(map(str, value)) if isinstance(value, list) else str(value))


def table_of(header: list[str], rows: list[list[Any]]) -> str:
    head = "".join(f"<th>{escape(name.replace('_', ' '))}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell(value)}</td>' for value in row)}</tr>" for row in rows)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def columns_of(table: Table) -> str:
    filled = {name: values for name, values in table.items() if any(cell(value) for value in values.tolist())}
    return table_of(list(filled), [list(row) for row in zip(*(values.tolist() for values in filled.values()))])


def cards_of(cards: dict[str, tuple[Any, str]]) -> str:
    parts = (
        f"<div><dt>{name}</dt><dd>{cell(value)}</dd><small>{escape(note)}</small></div>"
        for name, (value, note) in cards.items()
    )
    return f'<dl class="cards">{"".join(parts)}</dl>'
