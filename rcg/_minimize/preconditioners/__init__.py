"""What turns a gradient into a better direction."""
