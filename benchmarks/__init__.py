"""Speed beside QuickFIX, and growth. Run `python -m benchmarks --help`."""
