"""One slot's samples in the complex plane, with the two Gaussians that EM fits to them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.receiver.estimation.em import Mixture, fit_mixture

_SAMPLE_COLOUR = "#0072B2"
_FIT_COLOUR = "#D55E00"
_DEVIATIONS = (1, 2)


def draw_samples(axes: Axes, samples: Complexes) -> None:
    """Draw one antenna's `samples`, (length,), in the complex plane."""
    axes.plot(
        samples.real, samples.imag, ".", color=_SAMPLE_COLOUR, alpha=0.5, mew=0, label="samples"
    )
    reach = 1.05 * float(np.abs([samples.real, samples.imag]).max()) or 1.0
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="In phase", ylabel="Quadrature")


def draw_scatter(axes: Axes, samples: Complexes, mixture: Mixture | None = None) -> Mixture:
    """Draw one antenna's `samples`, (length,), and `mixture`, which by default is fitted to them.

    Each component gets ellipses at one and two standard deviations. Returns the mixture.
    """
    mixture = mixture or fit_mixture(samples)
    draw_samples(axes, samples)
    major, minor, radians = mixture.ellipse()
    angle = np.degrees(radians)
    means = np.array([mixture.gain, -mixture.gain])
    for mean in means:
        for size in _DEVIATIONS:
            outline = Ellipse(
                (mean.real, mean.imag), 2 * size * major, 2 * size * minor, angle=angle
            )
            outline.set(fill=False, edgecolor=_FIT_COLOUR, linewidth=1.2 / size, zorder=3)
            axes.add_patch(outline)
    axes.plot(means.real, means.imag, "+", color=_FIT_COLOUR, ms=7, label="EM fit, 1σ and 2σ")
    return mixture
