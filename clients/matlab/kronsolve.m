function [V, W, info] = kronsolve(varargin)
%KRONSOLVE Solve a multi-term matrix equation for U = V*W' in low rank.
%   [V, W, INFO] = KRONSOLVE(K, G, F, GG) solves sum_i K{i}*U*G{i}' = F*GG'.
%
%   [V, W, INFO] = KRONSOLVE(EQUATION, MATRICES) solves an equation such as
%   "A*X + X*A' + B*B' = 0". Its matrices are the fields of the struct MATRICES.
%
%   [V, W, INFO] = KRONSOLVE(K, [], F, [], 'chaos', 'legendre', 'degree', 3) builds
%   G and GG for a polynomial chaos. INFO.statistics then has the fields mean,
%   variance, sobolFirst and sobolTotal.
%
%   Further pairs are the flags of "kronsolve solve": 'tol', 1e-8, 'maxRank', 200.
%   The pair 'initial', {V, W} gives factors to start from.
%
%   INFO has the fields of "kronsolve solve --json", such as converged and rank.
%   Where U is symmetric and semidefinite, it also has Z, with U = Z*Z'.
%
%   The command is taken from the environment variable KRONSOLVE, or else from
%   the path. This function runs in Octave too.

  if nargin >= 2 && isText(varargin{1}) && isstruct(varargin{2}) && isscalar(varargin{2})
    words = {['--equation=' char(varargin{1})]};
    matrices = varargin{2};
    options = varargin(3:end);
  elseif nargin >= 4 && ~isText(varargin{1})
    words = {};
    matrices = cell2struct(varargin(1:4), {'K', 'G', 'f', 'g'}, 2);
    options = varargin(5:end);
  else
    error('kronsolve:input', 'Call kronsolve(K, G, f, g, ...) or kronsolve(equation, struct(''A'', A, ...), ...)');
  end
  if mod(numel(options), 2) ~= 0 || ~all(cellfun(@isText, options(1:2:end)))
    error('kronsolve:input', 'Options come in pairs, such as ''tol'', 1e-8');
  end

  folder = tempname();
  mkdir(folder);
  cleanup = onCleanup(@() removeFolder(folder));
  problem = fullfile(folder, 'problem.mat');
  solution = fullfile(folder, 'solution.mat');
  saveFields(problem, matrices);
  hasChaos = false;
  for at = 1:2:numel(options)
    flag = ['--' lower(regexprep(strrep(char(options{at}), '_', '-'), '([a-z])([A-Z])', '$1-$2'))];
    value = options{at + 1};
    hasChaos = hasChaos || strcmp(flag, '--chaos');
    if strcmp(flag, '--out')
      error('kronsolve:input', 'There is no option out: V and W are returned');
    elseif strcmp(flag, '--initial') && iscell(value) && numel(value) == 2
      start = fullfile(folder, 'initial.mat');
      saveFields(start, cell2struct(value(:), {'V'; 'W'}, 1));
      words{end + 1} = [flag '=' start];
    elseif isText(value)
      words{end + 1} = [flag '=' char(value)];
    elseif isnumeric(value) && isscalar(value)
      words{end + 1} = sprintf('%s=%.17g', flag, value);
    elseif isequal(value, true)
      words{end + 1} = flag;
    elseif isequal(value, false) && strcmp(flag, '--degree-error')
      words{end + 1} = '--no-degree-error';
    elseif ~isequal(value, false)
      error('kronsolve:input', 'The option %s must be a number, text, true or false', char(options{at}));
    end
  end

  info = jsondecode(runCommand([{'solve', problem, ['--out=' solution], '--json'}, words], folder));
  saved = load(solution);
  V = saved.V;
  W = saved.W;
  if isfield(saved, 'Z')
    info.Z = saved.Z;
  end
  if hasChaos
    statistics = fullfile(folder, 'statistics.mat');
    runCommand({'statistics', solution, ['--out=' statistics]}, folder);
    info.statistics = load(statistics, 'mean', 'variance', 'sobolFirst', 'sobolTotal');
  end
end

function yes = isText(value)
  yes = ischar(value) || isa(value, 'string');
end

function saveFields(path, fields)
  % Version 6 is not compressed, and so the fastest, but MATLAB limits its variables to 2 GiB.
  held = whos('fields');
  version = '-v6';
  if held.bytes >= 2^31 && ~exist('OCTAVE_VERSION', 'builtin')
    version = '-v7.3';
  end
  save(version, path, '-struct', 'fields');
end

function output = runCommand(words, folder)
  % KRONSOLVE is a path, or several words such as "npx kronsolve".
  command = strtrim(getenv('KRONSOLVE'));
  if isempty(command)
    command = 'kronsolve';
  elseif isfile(command)
    command = quoted(command);
  end
  messages = fullfile(folder, 'messages.txt');
  words = cellfun(@quoted, words, 'UniformOutput', false);
  [status, output] = system([command ' ' strjoin(words, ' ') ' 2>' quoted(messages)]);

  % Messages name the caller's matrices, not our files.
  said = strrep(fileread(messages), [folder filesep], '');
  said = regexprep(said, {'(problem|initial)\.mat: ', '(problem|initial)\.mat'}, {'', 'the $1'});
  said = strtrim(regexprep(said, '^kronsolve: ', '', 'lineanchors'));
  if status == 2
    error('kronsolve:input', '%s', said);
  elseif status == 126 || status == 127
    error('kronsolve:command', 'Cannot run %s: install kronsolve with npm, or set KRONSOLVE to its command', command);
  elseif status ~= 0 && status ~= 3
    error('kronsolve:failed', 'kronsolve ended with status %d. %s', status, said);
  elseif ~isempty(said)
    warning('kronsolve:warning', '%s', said);
  end
end

function word = quoted(word)
  if ispc()
    word = ['"' strrep(word, '"', '""') '"'];
  else
    word = ['''' strrep(word, '''', '''\''''') ''''];
  end
end

function removeFolder(folder)
  if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
  end
  rmdir(folder, 's');
end
