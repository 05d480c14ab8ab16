"""Beamforming with phase shifters alone: keep a beam, and silence two bands of directions."""

import matplotlib.pyplot as plt
import numpy as np

import rcg

n = 32


def steering(degrees):
    """What a plane wave gives at antennas that are half a wavelength apart."""
    return np.exp(1j * np.pi * np.multiply.outer(np.sin(np.radians(degrees)), np.arange(n))) / n


bands = (-45, -35), (35, 45)
wanted, unwanted = (
    steering(10),
    steering(np.concatenate([np.linspace(*band, 21) for band in bands])),
)
Q = 1000 * unwanted.T @ unwanted.conj() / len(unwanted) - np.outer(wanted, wanted.conj())


def cost_and_gradient(w):
    image = Q @ w
    return np.vdot(w, image).real, 2 * image


plain = n * wanted
result = rcg.minimize(cost_and_gradient, plain, rcg.manifolds.UnitModulus(n), jac=True)


def gain(w, waves):
    return 20 * np.log10(np.abs(waves @ w.conj()))


for label, w in (("Steered", plain), ("Optimised", result.x)):
    print(f"{label}: beam {gain(w, wanted):.1f} dB, bands at most {gain(w, unwanted).max():.1f} dB")

degrees = np.linspace(-90, 90, 1441)
figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
axes.plot(degrees, gain(plain, steering(degrees)), color="0.7", label="steered")
axes.plot(degrees, gain(result.x, steering(degrees)), label="optimised")
for band in bands:
    axes.axvspan(*band, color="crimson", alpha=0.12)
axes.set(xlabel="direction, degrees", ylabel="gain, dB", xlim=(-90, 90), ylim=(-70, 3))
axes.legend(loc="upper left")
plt.show()
