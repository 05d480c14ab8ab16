"""Builders of problems with known answers, which the tests share."""
