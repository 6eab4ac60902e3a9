"""How any tab is declared, computed, shown and written out as a script."""
