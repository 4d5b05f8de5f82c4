"""Predictions held against what receivers measured."""
