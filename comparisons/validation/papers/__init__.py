"""What is redrawn and checked from each paper."""

from comparisons.validation.papers import (
    chen_claims,
    chen_figures,
    haus_melcher,
    mandelis_claims,
    mandelis_figures,
    petrin,
    rahman_claims,
    rahman_figures,
)

FIGURES = (
    *rahman_figures.FIGURES,
    *petrin.FIGURES,
    *mandelis_figures.FIGURES,
    *chen_figures.FIGURES,
    *haus_melcher.FIGURES,
)
CLAIMS = (*rahman_claims.CLAIMS, *petrin.CLAIMS, *mandelis_claims.CLAIMS, *chen_claims.CLAIMS, *haus_melcher.CLAIMS)
