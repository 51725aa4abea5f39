"""The Python client against SciPy's dense solvers. clients.test.ts installs the client and runs this."""
import os
import signal
import types
import unittest
from unittest import mock

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from kronsolve import InputError, Interrupted, KronsolveError, KronsolveWarning, solve

random = np.random.default_rng(1)


def laplacian(n):
    return sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))


A = sp.diags([1.5, -4.0, 0.5], [-1, 0, 1], (30, 30))
B = random.standard_normal((30, 2))
# Large enough to take many steps.
LONG = dict(K=[laplacian(3000), sp.identity(3000)], G=[sp.identity(3000), laplacian(3000)], f=np.ones(3000),
            g=np.ones(3000), method="s-rank-1", tol=1e-12)


class Client(unittest.TestCase):
    def assert_close(self, found, expected, tolerance=1e-8):
        self.assertLess(la.norm(found - expected), tolerance * la.norm(expected))

    def test_gramian(self):
        result = solve("A*X + X*A' + B*B' = 0", A=A, B=B, tol=1e-10)
        self.assertTrue(result.converged)
        self.assertEqual(result.V.shape, (30, result.rank))
        expected = la.solve_continuous_lyapunov(A.toarray(), -B @ B.T)
        self.assert_close(result.V @ result.W.T, expected)
        self.assert_close(result.Z @ result.Z.T, expected)

    def test_lists_of_terms_in_any_layout(self):
        K = [sp.coo_matrix(-A), np.eye(30, dtype=np.float32)]
        G = [sp.identity(4, dtype=int), np.asfortranarray(np.diag([1.0, 2, 3, 4]) + np.eye(4, k=1))]
        result = solve(K=K, G=G, f=B[:, 0], g=[1, 0, 2, 0], tol=np.float64(1e-10), profile=True, resume=False)
        expected = la.solve_sylvester(-A.toarray(), G[1].T, np.outer(B[:, 0], [1, 0, 2, 0]))
        self.assert_close(result.V @ result.W.T, expected)
        self.assertIsNone(result.Z)
        self.assertIn("profile", result.info)

    def test_fields_items_and_numbers(self):
        result = solve("-tau*sys.A @ X + X @ N[1].T = more.B", sys=types.SimpleNamespace(A=A), more={"B": B},
                       N=[A, np.array([[2, 1], [0, 3]])], tau=0.5, tol=1e-10)
        self.assert_close(result.V @ result.W.T, la.solve_sylvester(-0.5 * A.toarray(), np.array([[2, 0], [1, 3]]), B))

    def test_chaos(self):
        # (2 + xi) u = 1, with xi uniform on [-1, 1].
        statistics = solve(K=[[[2.0]], [[1.0]]], f=[1.0], chaos="legendre", degree=12, degree_error=False).statistics
        self.assert_close(statistics.mean, np.log([3]) / 2, 1e-5)
        self.assert_close(statistics.variance, 1 / 3 - np.log([3]) ** 2 / 4, 1e-4)
        self.assert_close(statistics.sobol_total, np.ones(1))

    def test_errors_have_the_command_s_messages_in_the_caller_s_terms(self):
        with self.assertRaisesRegex(InputError, r"no C:\n  A\*X = C\n {8}\^\nthe problem holds .*B \(30 × 2\)"):
            solve("A*X = C", A=A, B=B)
        with self.assertRaisesRegex(ValueError, r"^B: row 0, column 0 is NaN"):
            solve("A*X = B", A=A, B=np.nan * B)
        with self.assertRaisesRegex(InputError, r"(?s)'tolerance.*Did you mean tol\?"):
            solve("A*X = B", A=A, B=B, tolerance=1e-3)
        with mock.patch.dict(os.environ, KRONSOLVE="/no/such/kronsolve"):
            self.assertRaisesRegex(KronsolveError, "Cannot run /no/such", solve, "A*X = B", A=A, B=B)

    def test_stopping_short_warns_and_a_start_is_taken_up(self):
        with self.assertWarnsRegex(KronsolveWarning, "max_rank 2"):
            rough = solve(**LONG, max_rank=2)
        self.assertEqual((rough.converged, rough.stop_reason, rough.rank), (False, "max-rank", 2))
        steps = []
        with self.assertWarns(KronsolveWarning):
            later = solve(**LONG, max_rank=4, initial=rough, progress=steps.append)
        self.assertGreaterEqual(steps[0].rank, 2)
        self.assertEqual([tuple(step) for step in steps], [tuple(step.values()) for step in later.info["history"]])

    def test_ctrl_c_stops_the_solve_and_keeps_its_factors(self):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with self.assertRaises(Interrupted) as caught:
            solve(**LONG, progress=lambda step: step.rank >= 3 and signal.raise_signal(signal.SIGINT))
        self.assertEqual(caught.exception.result.stop_reason, "aborted")
        self.assertEqual(len(caught.exception.result.V), 3000)

    def test_an_error_in_the_callback_ends_the_command(self):
        self.assertRaises(ZeroDivisionError, solve, **LONG, progress=lambda step: 1 / 0)
        self.assertRaises(ChildProcessError, os.waitpid, -1, os.WNOHANG)


if __name__ == "__main__":
    unittest.main()
