from ..ageing.plots import held_out as remaining

__all__ = ["remaining"]
