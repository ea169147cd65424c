"""Tests of significance on arrays."""
