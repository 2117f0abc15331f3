"""Formulas: parsed, sampled, and averaged over a step."""
