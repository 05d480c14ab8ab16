"""A cost written in PyTorch: fit a rotation to point pairs, a fifth of which are outliers."""

import numpy as np
import torch

import rcg

rng = np.random.default_rng(0)
rotations = rcg.manifolds.SpecialOrthogonal(3)
truth = rotations.random_point(rng)
before = rng.standard_normal((200, 3))
after = before @ truth.T + 0.01 * rng.standard_normal((200, 3))
after[:40] = 3 * rng.standard_normal((40, 3))
before, after = torch.tensor(before), torch.tensor(after)


def robust_loss(R):  # R arrives as a float64 tensor
    squares = torch.sum((before @ R.T - after) ** 2, dim=1)
    return torch.sqrt(squares + 1e-4).sum()


result = rcg.minimize(robust_loss, np.eye(3), rotations, jac="torch")
print(f"Distance to the true rotation: {np.linalg.norm(result.x - truth):.4f}")
