"""Wells with a screen, and one pressure in the bore."""
