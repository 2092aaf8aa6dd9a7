function [Z, info, sigma] = sagfit_fit(x, y, dZdX, dZdY, varargin)
%SAGFIT_FIT Reconstruct a surface from its slopes.
%   Z = SAGFIT_FIT(X, Y, dZdX, dZdY) gives the heights at the samples, in the shape of dZdX, with
%   Z = 0 at the centre. X and Y have that shape too, as from MESHGRID or NDGRID, or for scattered
%   points. Beside matrices of slopes they may be vectors: X along the columns and Y along the rows.
%   NaN marks a missing slope, and Z is NaN outside the measured aperture.
%
%   [Z, INFO, SIGMA] = SAGFIT_FIT(...) also gives the summary of the fit, and the standard deviation
%   of each height. What may be wrong with the data is raised as a warning, 'sagfit:CODE'.
%
%   SAGFIT_FIT(..., NAME, VALUE) takes these options:
%     'Weights'    a matrix that multiplies the squared residuals
%     'Robust'     true to reject outliers
%     'EvenNoise'  true to learn no weights for a worse axis, a worse place or heavy tails
%     'Pins'       rows of [x y z]: exact heights
%     'Spans'      N or [NX NY]; and 'Smoothing'. Both are chosen from the data unless given.
%     'Lenslet'    the width of the square over which each slope is a mean
%     'Unit'       of X, Y and Z; 'mm' by default
%     'Save', 'Export', 'Report'   files to write, such as 'lens.h5', 'lens.step' and 'lens.html'
%
%   See also SAGFIT_EVAL.
  if nargin < 4 || mod(nargin, 2) == 1
    error('sagfit:badCall', 'give X, Y, dZdX and dZdY, and then a value after each option''s name');
  end
  parser = inputParser;
  parser.FunctionName = 'sagfit_fit';
  numbers = {'Smoothing', 'Lenslet'};
  switches = {'Robust', 'EvenNoise'};
  for name = [numbers, {'Weights', 'Pins', 'Spans', 'Save', 'Export', 'Report'}]
    parser.addParameter(name{1}, []);
  end
  for name = switches
    parser.addParameter(name{1}, false);
  end
  parser.addParameter('Unit', 'mm');
  parser.parse(varargin{:});
  given = parser.Results;

  job.dzdx = as_doubles(dZdX, 'dZdX');
  shape = size(job.dzdx);
  job.dzdy = shaped(dZdY, 'dZdY', shape, []);
  job.x = shaped(x, 'X', shape, [1, shape(2)]);
  job.y = shaped(y, 'Y', shape, [shape(1), 1]);
  if shape(1) == shape(2) && shape(1) > 1 && iscolumn(x) && isrow(y)
    error('sagfit:badCall', ['a column X and a row Y could mean either layout of a square grid; ' ...
                             'give them as matrices, from MESHGRID or NDGRID']);
  end
  job.at_x = job.x + zeros(shape);
  job.at_y = job.y + zeros(shape);
  if ~isempty(given.Weights)
    job.wx = shaped(given.Weights, 'Weights', shape, []);
    job.wy = job.wx;
  end
  job.pins = as_doubles(given.Pins, 'Pins')';
  if ~isempty(job.pins) && size(job.pins, 1) ~= 3
    error('sagfit:badCall', 'Pins must have a row [x y z] for each pin');
  end
  spans = as_doubles(given.Spans, 'Spans');
  if numel(spans) > 2 || any(spans ~= fix(spans) | spans < 1 | spans > 1e9)
    error('sagfit:badCall', 'Spans must be one or two positive whole numbers');
  elseif ~isempty(spans)
    job.spans = spans([1, end]);
  end
  for name = numbers
    value = as_doubles(given.(name{1}), name{1});
    if numel(value) > 1
      error('sagfit:badCall', '%s must be one number', name{1});
    elseif ~isempty(value)
      job.options.(c_name(name{1})) = value;
    end
  end
  for name = switches
    job.options.(c_name(name{1})) = as_doubles(given.(name{1}), name{1});
    if ~isscalar(given.(name{1}))
      error('sagfit:badCall', '%s must be true or false', name{1});
    end
  end
  for name = {'Unit', 'Save', 'Export', 'Report'}
    job.(lower(name{1})) = as_text(given.(name{1}), name{1});
  end
  files = {job.save, job.export, job.report};
  files = files(~cellfun(@isempty, files));
  if numel(unique(files)) < numel(files)
    error('sagfit:badCall', 'Save, Export and Report must name different files');
  end

  roles = {'z', 'sigma'};
  [values, info] = run_job(job, roles(1:1 + (nargout > 2)));
  Z = values{1};
  sigma = values{end};
end

function name = c_name(name)
% From CamelCase to the snake_case of sagfit_set_option.
  name = lower(regexprep(name, '([a-z])([A-Z])', '$1_$2'));
end

function values = shaped(values, name, shape, axis_shape)
% The values in the shape of the slopes, or as one axis of their grid.
  values = as_doubles(values, name);
  is_list = any(shape == 1);
  if isequal(size(values), shape)
    return
  elseif isvector(values) && is_list && numel(values) == prod(shape)
    values = reshape(values, shape);
  elseif isvector(values) && ~is_list && ~isempty(axis_shape) && numel(values) == prod(axis_shape)
    values = reshape(values, axis_shape);
  else
    error('sagfit:badCall', '%s is %d x %d, which does not go with slopes of %d x %d', ...
          name, size(values, 1), size(values, 2), shape(1), shape(2));
  end
end
