"""From assembled matrices to a plot of the variance: heat in a plate with nine tiles of uncertain conductivity.

Usage: python3 variance-plot.py [PICTURE]. It needs SciPy, Matplotlib and the client in clients/python.
"""
import sys

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

from kronsolve import solve

# 1. Assemble. Any finite element code will do; this is the five-point stencil, with u = 0 on the boundary.
n = 46
difference = sp.diags([1.0, -1.0], [0, -1], (n + 1, n)) * (n + 1)
gradient = sp.vstack([sp.kron(sp.identity(n), difference), sp.kron(difference, sp.identity(n))])
nodes, edges = np.arange(1, n + 1) / (n + 1), (np.arange(n + 1) + 0.5) / (n + 1)
x = np.concatenate([np.tile(edges, n), np.tile(nodes, n + 1)])
y = np.concatenate([np.repeat(nodes, n + 1), np.repeat(edges, n)])


def stiffness(conductivity):
    return gradient.T @ sp.diags(conductivity) @ gradient


# The conductivity is 1 + 0.3 xi_i on tile i, with each xi_i uniform on [-1, 1].
tile = 3 * np.floor(3 * y) + np.floor(3 * x)
K = [stiffness(np.ones(x.size))] + [stiffness(0.3 * (tile == i)) for i in range(9)]
f = np.ones(n * n)

# 2. Solve for all values of the nine variables at once.
result = solve(K=K, f=f, chaos="legendre", degree=3, tol=1e-4)
mean, variance, sobol_first, sobol_total = result.statistics
print(f"rank {result.rank} of {len(result.W)}, largest mean {mean.max():.4f}, largest variance {variance.max():.3e}")

# 3. Plot.
figure = Figure(figsize=(12, 3.5), layout="constrained")
left, middle, right = figure.subplots(1, 3)
for axes, title, values in (left, "mean", mean), (middle, "variance", variance):
    figure.colorbar(axes.pcolormesh(nodes, nodes, values.reshape(n, n), shading="nearest"))
    axes.set(title=title, aspect="equal")
right.bar(range(1, 10), sobol_total)
right.set(title="total Sobol index", xlabel="tile", xticks=range(1, 10))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "variance.png")
