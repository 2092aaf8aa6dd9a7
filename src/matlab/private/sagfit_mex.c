/* The bridge from MATLAB to the C interface. It keeps nothing between calls.
 *
 *   found = sagfit_mex(job)
 *
 * sagfit_fit.m and sagfit_eval.m check their arguments, and make the job: a struct of real, full
 * double arrays and of text, with a struct of numbers for sagfit_set_option. It fits unless it has
 * a file to load. An absent field is not set. */

#include <mex.h>
#include <sagfit/sagfit.h>
#include <stddef.h>

typedef struct {
  const mxArray* job;
  sagfit_problem* problem;
  sagfit_surface* surface;
} Call;

/* MATLAB leaves by a long jump, so the handles go first. */
static void check(Call* call, int code) {
  if (code == SAGFIT_OK) return;
  sagfit_surface_free(call->surface);
  sagfit_problem_free(call->problem);
  mexErrMsgIdAndTxt(code == SAGFIT_NO_MEMORY ? "sagfit:noMemory" : "sagfit:badInput", "%s",
                    sagfit_message());
}

static const mxArray* field(const Call* call, const char* name) {
  const mxArray* value = mxGetField(call->job, 0, name);
  return value == NULL || mxIsEmpty(value) ? NULL : value;
}

static const double* numbers(const Call* call, const char* name) {
  return field(call, name) == NULL ? NULL : mxGetPr(field(call, name));
}

/* MATLAB frees it after the call. */
static const char* text(const Call* call, const char* name) {
  return field(call, name) == NULL ? NULL : mxArrayToString(field(call, name));
}

/* An array with one row or one column is spread over the others. */
static void set_array(Call* call, int role, const char* name) {
  const mxArray* array = field(call, name);
  if (array == NULL) return;
  const ptrdiff_t rows = (ptrdiff_t)mxGetM(array);
  check(call, sagfit_set_array(call->problem, role, mxGetPr(array), rows > 1,
                               mxGetN(array) > 1 ? rows : 0));
}

static void set_options(Call* call) {
  sagfit_problem* problem = call->problem;
  const double* spans = numbers(call, "spans");
  const mxArray* named = field(call, "options");
  const double* pins = numbers(call, "pins");
  if (spans != NULL) check(call, sagfit_set_spans(problem, (int)spans[0], (int)spans[1]));
  for (int k = 0; named != NULL && k < mxGetNumberOfFields(named); ++k)
    check(call, sagfit_set_option(problem, mxGetFieldNameByNumber(named, k),
                                  mxGetScalar(mxGetFieldByNumber(named, 0, k))));
  for (size_t k = 0; pins != NULL && k < mxGetN(field(call, "pins")); ++k)
    check(call, sagfit_add_pin(problem, pins[3 * k], pins[3 * k + 1], pins[3 * k + 2]));
  check(call, sagfit_set_unit(problem, text(call, "unit")));
}

static void fit(Call* call) {
  const char* const names[] = {"x", "y", "dzdx", "dzdy", "wx", "wy"};
  const mxArray* slopes = mxGetField(call->job, 0, "dzdx");
  check(call, sagfit_problem_new(mxGetM(slopes), mxGetN(slopes), &call->problem));
  for (int role = SAGFIT_X; role <= SAGFIT_WEIGHT_Y; ++role) set_array(call, role, names[role]);
  set_options(call);
  check(call, sagfit_fit(call->problem, &call->surface));
}

static void write_files(Call* call) {
  if (field(call, "save") != NULL) check(call, sagfit_save(call->surface, text(call, "save")));
  if (field(call, "export") != NULL)
    check(call, sagfit_export(call->surface, text(call, "export"), 0, 0, NULL));
  if (field(call, "report") != NULL)
    check(call, sagfit_report(call->surface, text(call, "report")));
}

/* A cell for each of the job's roles, with the values at its points. */
static mxArray* evaluate(Call* call) {
  const mxArray* x = mxGetField(call->job, 0, "at_x");
  const size_t roles = mxGetNumberOfElements(field(call, "roles"));
  mxArray* cells = mxCreateCellMatrix(1, (mwSize)roles);
  for (size_t k = 0; k < roles; ++k) {
    mxArray* values = mxCreateDoubleMatrix((mwSize)mxGetM(x), (mwSize)mxGetN(x), mxREAL);
    mxSetCell(cells, (mwIndex)k, values);
    check(call,
          sagfit_evaluate(call->surface, (int)numbers(call, "roles")[k], mxGetNumberOfElements(x),
                          numbers(call, "at_x"), 1, numbers(call, "at_y"), 1, mxGetPr(values), 1));
  }
  return cells;
}

void mexFunction(int output_count, mxArray* outputs[], int input_count, const mxArray* inputs[]) {
  if (input_count != 1 || output_count != 1 || !mxIsStruct(inputs[0]))
    mexErrMsgIdAndTxt("sagfit:badCall", "call sagfit_fit or sagfit_eval");
  Call call = {inputs[0], NULL, NULL};
  if (field(&call, "load") != NULL) {
    check(&call, sagfit_load(text(&call, "load"), &call.surface));
  } else {
    fit(&call);
  }
  write_files(&call);
  const char* names[] = {"values", "summary", "unit"};
  outputs[0] = mxCreateStructMatrix(1, 1, 3, names);
  mxSetField(outputs[0], 0, "values", evaluate(&call));
  mxSetField(outputs[0], 0, "summary", mxCreateString(sagfit_summary(call.surface)));
  mxSetField(outputs[0], 0, "unit", mxCreateString(sagfit_unit(call.surface)));
  sagfit_surface_free(call.surface);
  sagfit_problem_free(call.problem);
}
