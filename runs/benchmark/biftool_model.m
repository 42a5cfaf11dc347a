function model = biftool_model(name)
% An equation of the benchmark for DDE-Biftool, vectorised and with exact derivatives, together
% with its Hopf point. The one parameter is tau.
switch name
  case 'mackey_glass'
    model.funcs = set_funcs('sys_rhs', @(x, p) -x(1,1,:) + 2*x(1,2,:) ./ (1 + x(1,2,:).^10), ...
                            'sys_tau', @() 1, 'sys_deri', @mackey_glass_derivative, ...
                            'x_vectorized', true, 'p_vectorized', true);
    hopf = {'x', 1, 'parameter', acos(-1/4) / sqrt(15), 'omega', sqrt(15)};
  case 'quadratic'
    model.funcs = set_funcs('sys_rhs', @(x, p) -x(1,2,:), 'sys_deri', @quadratic_derivative, ...
                            'sys_ntau', @() 1, 'sys_dtau', @delay_derivative, ...
                            'sys_tau', @(k, x, p) p(1,1,:) + x(1,1,:) + x(1,1,:).^2, ...
                            'x_vectorized', true, 'p_vectorized', true);
    hopf = {'x', 0, 'parameter', pi/2, 'omega', 1};
end
model.hopf = dde_hopf_create(hopf{:}, 'v', 1);
end

% In these, `state` is 0 for the present value, 1 for the delayed one, and empty for tau.
% Periodic orbits need first derivatives only.

function d = mackey_glass_derivative(x, p, state, parameter, v)
if isempty(state)
  d = zeros(1, 1, size(x, 3));
elseif state == 0
  d = -ones(1, 1, size(x, 3));
else
  power = x(1,2,:).^10;
  d = (2 - 18*power) ./ (1 + power).^2;
end
end

function d = quadratic_derivative(x, p, state, parameter, v)
d = zeros(1, 1, size(x, 3)) - (~isempty(state) && state == 1);
end

function d = delay_derivative(k, x, p, state, parameter)
if isempty(state)
  d = ones(1, 1, size(x, 3));
else
  d = (state == 0) * (1 + 2*x(1,1,:));
end
end
