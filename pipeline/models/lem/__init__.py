"""The lifecycle of materials: Delucchi (2003), Appendix H. Rates are per kg, in SI units."""
