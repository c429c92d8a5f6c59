"""An electroadhesive pad: periodic strips of alternating polarity above a leaky substrate (Chen et al. 2017)."""

from comparisons.kinds.electroadhesion.case import Electroadhesion

__all__ = ["Electroadhesion"]
