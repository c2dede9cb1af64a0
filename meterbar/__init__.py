"""The digital twin of an ASTM D5470 tester."""
