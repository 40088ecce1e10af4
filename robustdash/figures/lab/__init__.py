"""Figures for the teaching pages."""
