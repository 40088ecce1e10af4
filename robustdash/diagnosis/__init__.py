"""Settings to columns, fits, cutoffs, and then verdicts, reasons and findings."""
