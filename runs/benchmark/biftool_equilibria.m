function biftool_equilibria(delays)
% Corrects the equilibrium of Mackey-Glass at each delay and finds its six rightmost roots, in
% DDE-Biftool. Prints the roots and the processor time of each equilibrium as a line of JSON.
model = biftool_model('mackey_glass');
method = df_mthod('stst', 'cheb');
method.stability.min_number_of_eigenvalues = 6;
method.stability.max_number_of_eigenvalues = 6;
% By default it doubles the degree until the roots are accurate. This one is enough at once.
method.stability.ncheb = 24;

% Octave parses a function on its first call.
six_roots(model.funcs, method, delays(1));
found = zeros(numel(delays), 6);
seconds = zeros(size(delays));
for k = 1:numel(delays)
  start = cputime();
  found(k, :) = six_roots(model.funcs, method, delays(k));
  seconds(k) = cputime() - start;
end
printf('\n%s\n', jsonencode(struct('seconds', seconds, 'real', real(found), ...
                                   'imaginary', imag(found))));
end

function found = six_roots(funcs, method, tau)
point = p_correc(funcs, dde_stst_create('x', 1, 'parameter', tau), [], [], method.point);
stability = p_stabil(funcs, point, method.stability);
found = stability.l1(1:6);
end
