"""The conjugate gradient loop, its beta rules and line searches. Scalars only."""
