% The MATLAB client against Octave's dense solvers. clients.test.ts runs this.
1;

function assertClose(found, expected, tolerance)
  assert(norm(found - expected, 'fro') <= tolerance * norm(expected, 'fro'));
end

function assertFails(call, identifier, pattern)
  try
    call();
  catch failure
    assert(failure.identifier, identifier);
    assert(~isempty(regexp(failure.message, pattern, 'once')), failure.message);
    return;
  end
  error('It did not fail');
end

n = 30;
A = spdiags(ones(n, 1) * [1.5, -4, 0.5], -1:1, n, n);
B = [ones(n, 1), cos((1:n)')];

[V, W, info] = kronsolve("A*X + X*A' + sys.B*sys.B' = 0", struct('A', A, 'sys', struct('B', B)), 'tol', 1e-10);
assert(info.converged && info.rank == size(V, 2));
assertClose(V * W', sylvester(full(A), full(A'), -B * B'), 1e-8);
assertClose(info.Z * info.Z', V * W', 1e-8);

D = diag(1:4) + diag([1, 1, 1], 1);
[V, W, info] = kronsolve({-A, speye(n)}, {eye(4), D}, B(:, 2), 1:4, 'tol', 1e-10, 'exactResidual', true, 'initial', {B, ones(4, 2)});
assertClose(V * W', sylvester(full(-A), D', B(:, 2) * (1:4)), 1e-8);
assert(info.exactResidual <= 1e-10 && ~isfield(info, 'Z'));

% (2 + xi) u = 1, with xi uniform on [-1, 1].
[~, ~, info] = kronsolve({2, 1}, [], 1, [], 'chaos', 'legendre', 'degree', 12, 'degreeError', false);
assertClose([info.statistics.mean, info.statistics.variance], [log(3) / 2, 1 / 3 - log(3)^2 / 4], 1e-5);

evalc("[V, ~, info] = kronsolve('A*X + X*A = B*B.T', struct('A', A, 'B', B), 'max_rank', 1);");
[message, identifier] = lastwarn();
assert(~info.converged && size(V, 2) == 1 && strcmp(identifier, 'kronsolve:warning'), message);

assertFails(@() kronsolve('A*X = C; $(exit 1)', struct('A', A)), 'kronsolve:input', '^In the equation.*\$\(exit 1\)');
assertFails(@() kronsolve({A}, {1}, [1; 2], 1), 'kronsolve:input', '^f is 2 .* 1, but K\{1\} is 30');
assertFails(@() kronsolve({A}, {1}, B, 1, 'tol'), 'kronsolve:input', 'pairs');
setenv('KRONSOLVE', '/no/such/kronsolve');
assertFails(@() kronsolve({A}, {1}, B(:, 1), 1), 'kronsolve:command', 'Cannot run /no/such');
disp('All passed');
