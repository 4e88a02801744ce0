"""Results as a notebook shows them."""

from html import escape

import pandas as pd


def html_table(caption: str, table: pd.DataFrame, rows: int = 30) -> str:
    """A caption, and the first rows of a table. Users' text stays text."""
    body = table.head(rows).to_html(index=False, float_format="{:.3f}".format, na_rep="–", border=0)
    more = f" The first {rows} of {len(table)} rows." if len(table) > rows else ""
    return f"<p>{escape(caption)}.{more}</p>{body}"
