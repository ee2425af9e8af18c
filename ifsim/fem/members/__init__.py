"""Beams, shells and membranes: their strains at stations along them, and the fibres that those strain."""
