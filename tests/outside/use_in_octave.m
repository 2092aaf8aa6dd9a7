% A lopsided bicubic, on a grid that is neither square nor centred.
sag = @(X, Y) 0.01 * X + 0.004 * X.^2 - 0.002 * Y.^2 + 2e-5 * X .* Y.^2;
along_x = @(X, Y) 0.01 + 0.008 * X + 2e-5 * Y.^2;
along_y = @(X, Y) -0.004 * Y + 4e-5 * X .* Y;
x = linspace(-10, 30, 21);
y = linspace(8, -15, 17);
[X, Y] = meshgrid(x, y);
[U, V] = ndgrid(x, y);
exact = {'Spans', [4 3], 'Smoothing', 0, 'Pins', [0 0 0]};

assert(sagfit_fit(x', y, along_x(X, Y), along_y(X, Y), exact{:}), sag(X, Y), 1e-8);
assert(sagfit_fit(U, V, along_x(U, V), along_y(U, V), exact{:}), sag(U, V), 1e-8);
assert(sagfit_fit(X(:)', Y(:), along_x(X, Y)(:), along_y(X, Y)(:), exact{:}), sag(X, Y)(:), 1e-8);
assert(sagfit_fit(int32(x), y, single(along_x(X, Y)), along_y(X, Y), exact{:}), sag(X, Y), 1e-6);

randn('state', 1);
P = along_x(X, Y) + 1e-5 * randn(size(X));
Q = along_y(X, Y) + 1e-5 * randn(size(X));
P(1:4, 1:5) = NaN;
Q(isnan(P)) = NaN;
P(9, 9) = 5;
[Z, info, sigma] = sagfit_fit(x, y, P, Q, 'Robust', true, 'Pins', [0 0 0], 'Unit', 'um', ...
                              'Weights', ones(size(X)), 'Save', 's.h5', 'Export', 's.step');
assert(isnan(Z(1, 1)) && info.samples_rejected == 1 && strcmp(info.unit, 'um'));
assert(info.slope_noise, 1e-5, 2e-6);
assert(all(abs(Z - sag(X, Y))(~isnan(P)) < 5 * sigma(~isnan(P)) + 1e-9));
[again, ~, slope] = sagfit_eval('s.h5', x, y');
assert(again, Z);
assert(slope(end, end), along_y(30, -15), 1e-4);
assert(exist('s.step', 'file') == 2);

[~, info] = sagfit_fit(x, y, P, Q, 'Robust', true, 'EvenNoise', true, 'Smoothing', 0.25);
assert(isempty(info.uneven_noise) && info.smoothing == 0.25);

sagfit_fit(x, y, along_y(X, Y), along_x(X, Y));
[~, code] = lastwarn();
assert(code, 'sagfit:not_integrable');

fail('sagfit_fit(y, x, P, Q)', 'X is 1 x 17, which does not go with slopes of 17 x 21');
fail('sagfit_fit(x, y, P * 1i, Q)', 'real');
fail('sagfit_fit(x, y, P, Q, ''Spans'', 2.5)', 'whole numbers');
fail('sagfit_fit(x, y, P, Q, ''Pins'', [99 0 0])', 'outside the domain');
fail('sagfit_eval(''%s.h5'', 0, 0)', '%s.h5');
fail('sagfit_fit(x, y, P, Q, ''Robust'', ''off'')', 'Robust must be');
fail('sagfit_fit(x, y, P, Q, ''Robust'')', 'a value after');
fail('sagfit_fit(x, y, P, Q, ''Save'', true)', 'text');
fail('sagfit_fit(x, y, P, Q, ''Save'', ''a.h5'', ''Export'', ''a.h5'')', 'different files');
fail('sagfit_fit(y'', y, ones(17), ones(17))', 'either layout');
P(5, 7) = Inf;
fail('sagfit_fit(x, y, P, Q)', 'row 5, column 7:');
assert(sagfit_eval('s.h5', x, y), Z);
clear functions
assert(sagfit_eval('s.h5', 0, 0), 0, 1e-12);
disp('all hold');
