"""Multifractal analysis."""
