"""Who does the work, and when: threads, ranks, pacing, the clock and random vectors."""
