"""Dense equations of full rank, and SciPy's solvers for them."""
import time

import numpy as np
import scipy.linalg as la


def matrices(kind, order):
    """The two matrices of the equation, and the factors of its right-hand side."""
    random = np.random.default_rng(order).standard_normal
    A, other, B = (random((order, order)) / np.sqrt(order) for _ in range(3))
    eye = np.eye(order)
    if kind == "stein":
        return 0.9 * A, 0.9 * A, B, B
    if kind == "symmetric":
        A = (A + A.T) / np.sqrt(8)
    return 1.5 * eye + A, 1.5 * eye + (other if kind == "sylvester" else A), B, B


def write(request):
    """As `K{i}`, `G{i}`, `f` and `g` in an archive."""
    A, D, f, g = matrices(request["kind"], request["order"])
    eye = np.eye(len(A))
    K, G = ([eye, -A], [eye, D]) if request["kind"] == "stein" else ([A, eye], [eye, D])
    np.savez(request["file"], K0=K[0], K1=K[1], G0=G[0], G1=G[1], f=f, g=g)
    return {}


def solve(request):
    kind = request["kind"]
    A, D, f, g = matrices(kind, request["order"])
    start = time.perf_counter()
    F = f @ g.T
    if kind == "sylvester":
        X = la.solve_sylvester(A, D.T, F)
    else:
        X = (la.solve_discrete_lyapunov if kind == "stein" else la.solve_continuous_lyapunov)(A, F)
    seconds = time.perf_counter() - start
    image = X - A @ X @ D.T if kind == "stein" else A @ X + X @ D.T
    return {"seconds": seconds, "rank": len(X), "residual": la.norm(F - image) / la.norm(F)}
