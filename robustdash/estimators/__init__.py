"""High-breakdown estimators: arrays in, frozen results out."""
