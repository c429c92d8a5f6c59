from comparisons.formatting import spoken

__all__ = ["spoken"]
