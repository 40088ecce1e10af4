"""From a table and settings to verdicts, in four steps: plan, model, evidence, words."""
