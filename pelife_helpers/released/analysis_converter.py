from ..mission.settings import Settings as Converter

__all__ = ["Converter"]
