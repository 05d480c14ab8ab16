"""Several pairs at once, in one basis."""
