"""Timing, scoring, deadlines and memory."""
