"""Saves a problem with SciPy, solves it with the kronsolve command, and checks the answer.

Usage: python3 examples/round-trip.py [COMMAND ...], where the command defaults to `npx kronsolve`.
"""
import subprocess
import sys
import tempfile

import numpy as np
import scipy.io
import scipy.sparse as sp

kronsolve = sys.argv[1:] or ["npx", "kronsolve"]


def laplacian(n):
    return sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n), format="csc") * (n + 1) ** 2


def ramp(n):
    return sp.diags(np.linspace(0, 1, n), format="csc")


# -u_xx - u_yy + 10 x y u = 1 on a 300 x 200 grid, with U[i, j] = u(x_i, y_j).
K = [laplacian(300), sp.identity(300, format="csc"), 10 * ramp(300)]
G = [sp.identity(200, format="csc"), laplacian(200), ramp(200)]
f, g = np.ones((300, 1)), np.ones((200, 1))

with tempfile.TemporaryDirectory() as folder:
    problem, solution = f"{folder}/problem.mat", f"{folder}/solution.mat"
    scipy.io.savemat(problem, {"K": np.array(K, dtype=object), "G": np.array(G, dtype=object), "f": f, "g": g})
    subprocess.run([*kronsolve, "solve", problem, "--tol", "1e-8", "--out", solution], check=True)
    answer = scipy.io.loadmat(solution)

V, W = answer["V"], answer["W"]
R = f @ g.T - sum((Ki @ V) @ (Gi @ W).T for Ki, Gi in zip(K, G))
residual = np.linalg.norm(R) / np.linalg.norm(f @ g.T)
print(f"SciPy finds rank {V.shape[1]} and relative residual {residual:.2e}")
sys.exit(0 if residual <= 1e-8 else 1)
