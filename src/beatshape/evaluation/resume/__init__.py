"""Saved results and studies, from which interrupted work goes on."""
