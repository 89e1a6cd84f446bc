"""A live blotter, a live book and plots, for Jupyter. They need the extra `notebook`.

Orders, trades, books and clients show as HTML without this module.
"""

from member_sdk.desk.notebook.live import LiveBlotter, blotter, live_book
from member_sdk.desk.notebook.plots import plot_depth, plot_fills, plot_pnl

__all__ = ["LiveBlotter", "blotter", "live_book", "plot_depth", "plot_fills", "plot_pnl"]
