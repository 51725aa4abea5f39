"""Writes the two models of the README's examples. Run it in this folder."""
import numpy as np
import scipy.io
import scipy.sparse as sp

CELLS = 48
centres = (np.arange(CELLS) + 0.5) / CELLS


def linear_elements(weight):
    """Stiffness, mass and load on [0, 1], with a weight for each cell and zero at both ends."""
    shape = (CELLS, CELLS - 1)
    slope = sp.diags([1.0, -1.0], [0, -1], shape) * CELLS
    middle = sp.diags([0.5, 0.5], [0, -1], shape)
    widths = sp.diags(weight / CELLS)
    stiffness = slope.T @ widths @ slope
    return stiffness, middle.T @ widths @ middle + stiffness / (12 * CELLS**2), middle.T @ weight / CELLS


def bilinear_elements(x_from=0.0, x_to=1.0, y_from=0.0, y_to=1.0):
    """Stiffness, mass and load of one rectangle within the unit square."""
    Sx, Mx, bx = linear_elements(1.0 * ((x_from < centres) & (centres < x_to)))
    Sy, My, by = linear_elements(1.0 * ((y_from < centres) & (centres < y_to)))
    return (sp.kron(My, Sx, "csc") + sp.kron(Sy, Mx, "csc")), sp.kron(My, Mx, "csc"), np.kron(by, bx)[:, None]


S, M, load = bilinear_elements()

# A plate with two heaters and one sensor: E x' = A x + B u, y = C x.
heaters = np.hstack([bilinear_elements(0.1, 0.3, 0.1, 0.3)[2], bilinear_elements(0.6, 0.9, 0.2, 0.4)[2]])
sensor = bilinear_elements(0.4, 0.6, 0.7, 0.9)[2].T
scipy.io.savemat("plate.mat", dict(A=-S, E=M, B=heaters, C=sensor / sensor.sum()), do_compression=True)

# A wall of eight layers, each with a conductivity of 1 + 0.3 xi_i.
layers = {f"K{i + 1}": 0.3 * bilinear_elements(i / 8, (i + 1) / 8)[0] for i in range(8)}
scipy.io.savemat("wall.mat", dict(K0=S, **layers, f=load), do_compression=True)
