function biftool_timing(task, name, tau, intervals, degree, matrix, guess_file)
% Times one task in DDE-Biftool and prints the result as a line of JSON. `matrix` is 'full' or
% 'sparse'. `guess_file` holds the period and then the profile at equidistant times.
model = biftool_model(name);
funcs = model.funcs;
method = df_mthod('psol');
method.point.matrix = matrix;
method.point.newton_max_iterations = 10;
method.stability.eigmatrix = matrix;
method.stability.max_number_of_eigenvalues = 20;
result = struct();

% Octave parses a function on its first call, so every task first runs untimed, on a small scale.
if strcmp(task, 'branch')
  follow(model, tau, intervals, degree, matrix, 2);
  clock = tic();
  orbit = follow(model, tau, intervals, degree, matrix, 1000);
  result.seconds = {toc(clock)};
else
  numbers = load(guess_file);
  correct = @(guess) p_correc(funcs, guess, [], [], method.point, 0, guess);
  small = sampled_guess(numbers, tau, min(intervals, 40), degree);
  p_stabil(funcs, correct(small), method.stability);
  guess = sampled_guess(numbers, tau, intervals, degree);
  switch task
    case 'correct'
      [result.seconds, orbit] = repeat(@() correct(guess), 1);
    case 'newton'
      % From this guess three iterations reach the rounding floor.
      method.point.newton_max_iterations = 3;
      method.point.halting_accuracy = 0;
      [residual, x, data] = p_correc_setup(funcs, guess, [], method.point, 'previous', guess);
      [result.seconds, x] = repeat(@() dde_nsolve(residual, x, data.method), 3);
      orbit = dde_point_from_x(x, data.point, data.free_par);
    case 'multipliers'
      orbit = correct(guess);
      [result.seconds, stability] = repeat(@() p_stabil(funcs, orbit, method.stability), 1);
      moduli = sort(abs(stability.mu), 'descend');
      result.multiplier = moduli(2);
  end
end
result.period = orbit.period;
printf('\n%s\n', jsonencode(result));
end

function [seconds, value] = repeat(work, parts)
% Calls `work` for a third of a second, and gives the time of one of its `parts` for each call.
seconds = {};
total = tic();
while isempty(seconds) || toc(total) < 0.3
  clock = tic();
  value = work();
  seconds{end + 1} = toc(clock) / parts;
end
end

function guess = sampled_guess(numbers, tau, intervals, degree)
% An empty grid is DDE-Biftool's own choice: equidistant up to degree 10, Chebyshev above.
mesh = dde_coll_meshfill(linspace(0, 1, intervals + 1), degree, 'grid', []);
profile = interp1(linspace(0, 1, numel(numbers) - 1), numbers(2:end)', mesh, 'spline');
guess = dde_psol_create('parameter', tau, 'period', numbers(1), 'degree', degree, ...
                        'mesh', mesh, 'profile', profile);
end

function orbit = follow(model, tau, intervals, degree, matrix, steps)
% From the exact Hopf point to tau, with the default step control, no cap on the step and no plots.
hopf = df_brnch(model.funcs, 1, 'hopf');
hopf.point = model.hopf;
hopf.parameter.min_bound = [];
bound = 'max_bound';
if tau < model.hopf.parameter
  bound = 'min_bound';
end
branch = SetupPsol(model.funcs, hopf, 1, 'hopfcorrection', false, 'intervals', intervals, ...
                   'degree', degree, 'matrix', matrix, bound, [1, tau], 'plot', 0);
branch = br_contn(model.funcs, branch, steps);
orbit = branch.point(end);
end
