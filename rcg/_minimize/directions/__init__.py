"""Where each step points: a quasi-Newton, Newton or Gauss–Newton model of the cost."""
